// Package governance is the rules of who votes and what changes: keys and members, notices, absence, suspension and
// eviction, changes of the parameters and the rules version, and restarts.
//
// Its state is the Agenda, and each account's keys, standing and membership. A Clerk keeps them through one block.
// It changes no balance, and no record but those of the roll of members.
package governance

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/sortition"
)

// Source is the voters after some round.
type Source interface {
	Round() base.Round
	Totals() books.Totals
	Agenda() *Agenda
	// Voters returns, in order, the accounts that have at least the given part of Totals.Stake, and more than none.
	Voters(least sortition.Stake) ([]base.Address, error)
}

// Accounts is what a Clerk needs of a books.AccountDraft.
type Accounts interface {
	Peek(base.Address) (books.Account, error)
	Update(base.Address, func(*books.Account)) error
	Rich() []books.AccountChange
	TotalStake() sortition.Stake
	NextEdge() (books.Edge, error)
}

// Clerk keeps the agenda and the voters' standing through the block after a Source.
// After an error the caller rolls the accounts back. The agenda is then unchanged.
type Clerk struct {
	constants *books.Constants
	source    Source
	accounts  Accounts
	round     base.Round
	lottery   base.Round // The round that this block's balances weigh.
	// former is the source's agenda. So is agenda, until the block amends it.
	former, agenda *Agenda
}

// NewClerk starts the round after source.
func NewClerk(constants *books.Constants, source Source, accounts Accounts) *Clerk {
	round := source.Round() + 1
	c := &Clerk{
		constants: constants,
		source:    source,
		accounts:  accounts,
		round:     round,
		lottery:   round + constants.Horizon,
		former:    source.Agenda(),
		agenda:    source.Agenda(),
	}
	c.beginVersion()
	return c
}

// Agenda returns the agenda as the block has left it so far.
func (c *Clerk) Agenda() *Agenda { return c.agenda }

func (c *Clerk) amended() bool { return c.agenda != c.former }

// amend returns an agenda that the block may change. No caller fails afterwards, so there is nothing to roll back.
func (c *Clerk) amend() *Agenda {
	if !c.amended() {
		a := *c.former
		a.Approvals = slices.Clone(a.Approvals)
		a.Evictions = slices.Clone(a.Evictions)
		a.Restarts = slices.Clip(a.Restarts)
		a.Absent = slices.Clip(a.Absent)
		a.changed = true
		c.agenda = new(a)
	}
	return c.agenda
}

func (c *Clerk) stakeOf(address base.Address) (sortition.Stake, error) {
	a, err := c.accounts.Peek(address)
	return c.constants.StakeIn(&a, c.lottery), err
}

// Finish attends to the voters at the end of a block. The proposer of an empty one is zero.
func (c *Clerk) Finish(proposer base.Address) error {
	if !c.agenda.HasNotices() {
		return nil
	}
	rollCall := IsRollCall(c.round) && !proposer.IsZero()
	if !proposer.IsZero() {
		err := c.restand(proposer, func(s *books.Standing) {
			s.Seen = c.round
			s.Suspended = false
		})
		if err != nil {
			return err
		}
		c.endHurry(proposer)
	}
	if rollCall || c.amended() {
		if err := c.countEvictions(); err != nil {
			return err
		}
	}
	suspended, err := c.keepCap()
	if err != nil {
		return err
	}
	if rollCall {
		if err := c.suspendAbsent(suspended); err != nil {
			return err
		}
	}
	if rollCall || c.amended() || c.agenda.Scheduled.Round == c.round+1 {
		if err := c.countApprovals(); err != nil {
			return err
		}
	}
	if c.agenda.Scheduled.Round == c.round+1 {
		c.amend().enact()
	}
	return c.reprieve()
}
