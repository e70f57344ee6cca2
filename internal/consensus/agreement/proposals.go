package agreement

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// candidate is a proposal whose credential, seed and signature are valid.
type candidate struct {
	*block.Proposal
	hash     base.Digest
	priority sortition.Priority
	from     Peer
	verdict  verdict // On its payset.
	spread   bool
}

type verdict uint8

const (
	unchecked verdict = iota
	checking
	valid
	invalid
)

// propose is step 1. A host that lacks the parent's payset proposes when that arrives.
func (m *Machine) propose(c *contest) {
	if slot := (base.Slot{Round: m.round.number, Step: base.StepPropose}); c.parent.applied && m.spend(slot) {
		m.do(Propose{c.parent.Tip, c.lottery})
	}
}

func (m *Machine) proposed(e Proposed) {
	if parent := m.links[e.Proposal.Prev]; parent != nil && parent.contest != nil &&
		e.Proposal.Round == m.round.number {
		m.do(Relay{Self, Message{Proposals: []*block.Proposal{e.Proposal}}})
		m.nominate(parent.contest, Self, e.Proposal, e.Seat)
	}
}

// receiveProposal takes a potential leader's first proposal, and discards any other.
func (m *Machine) receiveProposal(from Peer, p *block.Proposal) {
	if p.Round < m.round.number {
		return
	}
	msg := Message{Proposals: []*block.Proposal{p}}
	c := m.contestFor(from, p.Round, p.Prev, msg)
	if c == nil || c.proposers[p.Proposer] {
		return
	}
	var seat Seat
	if c.parent.CheckChild(&p.Header) == nil && !p.IsEmpty() {
		seat = c.lottery.CheckProposal(c.parent.Seed, p)
	}
	if seat.Weight == 0 {
		m.do(Reject{from, fmt.Errorf("round %d: the proposal of %s is invalid", p.Round, p.Proposer)})
		return
	}
	if m.round.started && p.Round == m.round.number {
		m.pace.heardAfter(m.now - m.round.startedAt)
	}
	// Selective propagation: only the best so far travels on.
	if m.nominate(c, from, p, seat) {
		m.do(Relay{from, msg})
	}
}

// nominate records a candidate and reports whether it leads.
func (m *Machine) nominate(c *contest, from Peer, p *block.Proposal, seat Seat) bool {
	vote := p.Vote()
	entry := &candidate{Proposal: p, hash: vote.Value, priority: m.Priority(seat), from: from}
	c.candidates[entry.hash], c.proposers[p.Proposer] = entry, true
	c.heard += seat.Stake
	if c.leader == nil || entry.priority.Less(c.leader.priority) {
		c.leader = entry
	}
	if m.Observer != nil {
		m.Observer.Counted(vote, seat.Weight)
	}
	m.completeHeadless(&p.Header, entry.hash, entry.priority)
	return c.leader == entry
}

// pursue has the leader's payset checked, and spreads it once it is known to be valid.
func (m *Machine) pursue(c *contest) {
	p := c.leader
	if p == nil || !c.parent.applied || m.awaitsHeader(c) {
		return
	}
	// This host's own block is valid, so it is applied only if it still leads when that matters.
	if p.verdict == unchecked && (p.from != Self || m.credentialsAreIn(c)) {
		p.verdict = checking
		m.do(Check{Round: p.Round, Hash: p.hash, Header: &p.Header, From: p.from})
	}
	if !p.spread && (p.verdict == valid || p.from == Self) {
		p.spread = true
		m.do(Spread{&p.Header})
	}
}

// credentialsAreIn reports whether the wait for better credentials is over.
func (m *Machine) credentialsAreIn(c *contest) bool {
	if !m.round.started {
		return false
	}
	if m.FullCredentialWait {
		return m.reached(m.round.startedAt + m.Params.CredentialWait.Duration()<<m.slack())
	}
	// Once all the stake has proposed, nothing better can come.
	return c.heard == c.lottery.Total() || m.reached(m.round.startedAt+m.round.credentialWait)
}
