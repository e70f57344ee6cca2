// Package agreement decides which block follows which: rounds, steps, tallies, fork choice and finality.
//
// A Machine has no I/O, clock, goroutine or randomness. Its caller passes it events and the time,
// and carries out the actions that it returns, in order. A node and the simulator drive the same
// Machine, both through package replica.
//
// One machine follows the protocol for all the users of a host: they hear the same messages, so
// they would all vote alike. It says what to vote, and the keyring finds out who is selected.
//
// To read it beside the paper, start with protocol2.go and protocol1.go, one function a step.
//
//	The paper          Here
//	r, s               base.Round, base.Step
//	B^r, B^r_ε         block.Header, Tip.Empty
//	Q^r                Header.Seed
//	PK^(r−k), SV^(r,s) Lottery
//	σ_i^(r,s)          Vote.Credential; what it wins is a Seat
//	m_i^(r,1)          block.Proposal, and the payset beside it
//	m_i^(r,s)          block.Vote
//	ℓ                  contest.leader
//	v_i, ⊥             contest.value, bottom
//	b_i                Ballot.Bit
//	CERT^r             block.Certificate
//	n, n₁, t_H, k, m   Params.Committee, Proposers, Threshold, Lookback, BinarySteps
//	λ, Λ               Machine.voteDelay, Machine.blockDelay
//
// "Rule 1" to "rule 7" are the rules added to Protocol 2; docs/design/protocol.md states them.
package agreement
