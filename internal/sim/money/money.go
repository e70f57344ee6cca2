// Package money is a small model of the ledger, in place of the node's, which would cost more
// than all the rest of a simulated round.
//
// A few users pay each other out of their stake, in one numbered stream of payments. A block
// holds the next stretch of that stream, so balances, and with them later committees, depend on
// the branch. In a permissioned network the stream also admits and removes members. A block can
// also move the votes of a host's users to another host; see Estate.
package money

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// MaxPayments is the most that a block holds, and PaymentBytes the size of each.
	MaxPayments, PaymentBytes = 10_000, 250
	// Candidates is the number of users, the first ones, whom the authority admits and removes.
	Candidates = 2

	maxPayers = 8
	// Every so many payments, one is the authority's.
	admissionEvery = 16
)

// Payset is a block's payments.
type Payset struct {
	First, Count uint64
	Note         uint64 // Tells apart two blocks with the same payments.
	// Overdraft is money that the block pays out and nobody has. Only the adversary's blocks have any.
	Overdraft base.Amount
	Moves     []Move
	// Present are the users whose notices the block holds, in a run that has any.
	Present []keys.User
}

// Root commits to p.
func (p Payset) Root() base.Digest {
	var buffer [32]byte
	b := codec.Append64(codec.Append64(buffer[:0], p.First), p.Count)
	b = codec.Append64(codec.Append64(b, p.Note), p.Overdraft)
	for _, m := range p.Moves {
		b = fmt.Append(b, m)
	}
	for _, u := range p.Present {
		b = fmt.Append(b, u, " ")
	}
	return base.Hash("model payset", b)
}

// State is the ledger after a block.
type State struct {
	Paid       uint64 // The number of the next payment.
	purses     [maxPayers]base.Amount
	admitted   [Candidates]bool
	estates    []holding // Nil until the first move.
	attendance attendance
}

// Supply returns the money in the payers' purses. The rest moves only whole, between estates.
func (s *State) Supply() (sum base.Amount) {
	for _, purse := range s.purses {
		sum += purse
	}
	return sum
}

// Book is what all states of a network share.
type Book struct {
	seed         uint64
	stakes       []sortition.Stake
	total        sortition.Stake
	payers       uint64
	purse        base.Amount // The part of each payer's first stake that they spend from.
	permissioned bool
	estates      []Estate
}

// NewBook returns the book of users with the given stakes, of whom some of the first honest ones pay.
func NewBook(seed uint64, stakes []sortition.Stake, honest int, permissioned bool) *Book {
	b := &Book{seed: seed, stakes: stakes, payers: uint64(min(honest, maxPayers)), permissioned: permissioned}
	least := stakes[0]
	for _, stake := range stakes {
		b.total, least = b.total+stake, min(least, stake)
	}
	b.purse = base.Amount(least / 200) // So that the honest share barely moves, even if a payer is corrupted.
	return b
}

// Genesis returns the state of round 0.
func (b *Book) Genesis() (s State) {
	for i := range b.payers {
		s.purses[i] = b.purse
	}
	return s
}

// Apply returns the state after a payset, and whether the payset is valid there.
func (b *Book) Apply(s State, p Payset) (State, bool) {
	valid := p.First == s.Paid && p.Count <= MaxPayments && p.Overdraft == 0
	for n := p.First; n < p.First+p.Count; n++ {
		var stream rand.PCG
		stream.Seed(b.seed, n)
		dice := stream.Uint64()
		if b.permissioned && n%admissionEvery == 0 {
			s.admitted[dice%Candidates] = !s.admitted[dice%Candidates]
			continue
		}
		from, to := dice%b.payers, dice>>16%b.payers
		amount := s.purses[from] / base.Amount(2+dice>>61)
		s.purses[from] -= amount
		s.purses[to] += amount
	}
	s.Paid, s.purses[0] = p.First+p.Count, s.purses[0]+p.Overdraft
	b.move(&s, p.Moves)
	return s, valid
}

// Table is the stake table of one state.
type Table struct {
	*Book
	*State
}

// Total returns the stake that votes.
func (t Table) Total() sortition.Stake {
	if !t.permissioned {
		total := t.total
		for _, u := range t.Suspended() {
			total -= t.balance(u)
		}
		return total
	}
	members := sortition.Stake(len(t.stakes) - Candidates)
	for u := range keys.User(Candidates) {
		members += t.Stake(u)
	}
	return members
}

// Stake returns a user's money or, in a permissioned network, 1 for a member.
func (t Table) Stake(u keys.User) sortition.Stake {
	switch {
	case uint64(u) >= uint64(len(t.stakes)) || t.permissioned && u < Candidates && !t.admitted[u]:
		return 0
	case t.permissioned:
		return 1
	case slices.Contains(t.Suspended(), u):
		return 0
	}
	return t.balance(u)
}

func (t Table) balance(u keys.User) sortition.Stake {
	h, purse := t.holdingOf(u), t.purse
	if uint64(u) < t.payers {
		purse = t.purses[u]
	}
	if h.Paid {
		return sortition.Stake(purse) + h.inherited
	}
	return t.movable(u) + sortition.Stake(purse) + h.inherited
}
