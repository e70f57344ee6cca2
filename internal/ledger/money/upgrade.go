package money

import (
	"errors"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/sortition"
)

// agenda returns the agenda as the block has left it so far.
func (e *Evaluator) agenda() *Agenda { return e.delta.Agenda.After }

// amend returns an agenda that the block may change. No caller fails afterwards, so there is nothing to roll back.
func (e *Evaluator) amend() *Agenda {
	if c := &e.delta.Agenda; c.After == c.Before {
		c.After = new(*c.Before)
		c.After.Approvals, c.After.Evictions = slices.Clone(c.Before.Approvals), slices.Clone(c.Before.Evictions)
		c.After.Restarts, c.After.Absent = slices.Clip(c.Before.Restarts), slices.Clip(c.Before.Absent)
		c.After.changed = true
	}
	return e.agenda()
}

// Adopt makes the block the first of a rules version that the ledger did not vote on. It comes before any group.
func (e *Evaluator) Adopt(v rules.Version) {
	a := e.amend()
	a.Version, a.Since = v, e.delta.Round
	e.begin()
}

// begin drops the approvals of earlier rules in the first block of a version. They may be of
// a key that has been replaced, or for a change that the new rules refuse.
func (e *Evaluator) begin() {
	if a := e.agenda(); a.Rules().StrictGovernance && a.Begun != a.Version {
		a = e.amend()
		a.Begun, a.Approvals, a.Scheduled = a.Version, nil, Scheduled{}
	}
}

// forgetApprovals drops all that a voter has approved, since whoever had their former key may have done it.
func (e *Evaluator) forgetApprovals(voter base.Address) {
	a := e.agenda()
	byVoter := func(p Eviction) bool { return p.Voter == voter }
	i, approves := a.find(voter)
	if !a.Rules().StrictGovernance || !approves && !slices.ContainsFunc(a.Evictions, byVoter) {
		return
	}
	a = e.amend()
	a.Evictions = slices.DeleteFunc(a.Evictions, byVoter)
	if approves {
		a.Approvals = slices.Delete(a.Approvals, i, i+1)
	}
}

// approve records or withdraws the approval in a large voter's notice.
func (e *Evaluator) approve(s *payment, n txn.Notice) error {
	a := e.agenda()
	i, found := a.find(s.Sender)
	change := genesis.Change(strings.TrimPrefix(string(n), string(txn.NoticeApprove)))
	if n == txn.NoticeWithdraw && !found {
		return refuse(s, "%s has approved nothing", s.Sender)
	} else if n != txn.NoticeWithdraw {
		if _, err := change.Apply(a.Params, a.Version); err != nil {
			return refuse(s, "%v", err)
		} else if !found && len(a.Approvals) == maxApprovals {
			return refuse(s, "there are %d approvals already", maxApprovals)
		}
	}
	if a = e.amend(); found {
		a.Approvals = slices.Delete(a.Approvals, i, i+1)
	}
	if n != txn.NoticeWithdraw {
		a.Approvals = slices.Insert(a.Approvals, i, Approval{s.Sender, change, e.delta.Round})
	}
	return nil
}

// countApprovals schedules the change that has a quorum, and calls off one that has lost it.
func (e *Evaluator) countApprovals() error {
	r, total := e.delta.Round, e.delta.Totals.Stake
	for _, p := range slices.Clone(e.agenda().Approvals) {
		stake, err := e.stakeOf(p.Voter)
		if err != nil {
			return err
		}
		if stake < LargeStake(total) || r-p.Round >= ApprovalRounds && p.Change != e.agenda().Scheduled.Change {
			a := e.amend()
			i, _ := a.find(p.Voter)
			a.Approvals = slices.Delete(a.Approvals, i, i+1)
		}
	}
	a := e.agenda()
	open, err := a.Tally(e.stakeOf)
	if err != nil {
		return err
	}
	var carried Scheduled
	if len(open) > 0 && open[0].Stake >= Quorum(a.Params, total) {
		carried = Scheduled{open[0].Change, max(r, a.Resumes()) + 1 + a.Params.UpgradeNotice()} // Nobody can withdraw in a restart's empty blocks.
	}
	// A node that lacks the new version stops after a gate, so that its last block is final.
	for carried.Change.Version() != 0 && !a.Params.IsGate(a.Version, carried.Round-1) {
		carried.Round++
	}
	if carried.Change != a.Scheduled.Change {
		e.amend().Scheduled = carried
	}
	return nil
}

// enact puts the scheduled change in force, and drops the approvals that no longer mean anything.
func (e *Evaluator) enact() {
	a := e.amend()
	change := a.Scheduled.Change
	before := a.Rules()
	a.Params, _ = change.Apply(a.Params, a.Version) // Every approval is valid under the rules in force.
	a.Version, a.Scheduled = max(a.Version, change.Version()), Scheduled{}
	a.Approvals = slices.DeleteFunc(a.Approvals, func(p Approval) bool {
		_, err := p.Change.Apply(a.Params, a.Version)
		// This block is still of the old version, and nodes that know no other must end it alike.
		return err != nil && (before.StrictGovernance || !errors.Is(err, genesis.ErrSlowToUndo))
	})
}

// peek returns an account as the block has left it so far, without adding it to the block's changes.
func (e *Evaluator) peek(address base.Address) (Account, error) {
	if c, touched := e.delta.Account(address); touched {
		return c.After, nil
	}
	return e.source.Account(address)
}

func (e *Evaluator) stakeOf(address base.Address) (sortition.Stake, error) {
	a, err := e.peek(address)
	return e.rules.StakeIn(&a, e.lottery()), err
}

// lottery returns the round that this block's balances weigh.
func (e *Evaluator) lottery() base.Round { return e.delta.Round + e.rules.Horizon }
