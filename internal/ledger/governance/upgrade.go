package governance

import (
	"errors"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Adopt makes the block the first of a rules version that the ledger did not vote on. It comes before any group.
func (c *Clerk) Adopt(v rules.Version) {
	a := c.amend()
	a.Version = v
	a.Since = c.round
	c.beginVersion()
}

// beginVersion drops the approvals of earlier rules in the first block of a version. They may be of
// a key that has been replaced, or for a change that the new rules refuse.
func (c *Clerk) beginVersion() {
	if a := c.agenda; a.Rules().StrictGovernance && a.Begun != a.Version {
		a = c.amend()
		a.Begun = a.Version
		a.Approvals = nil
		a.Scheduled = Scheduled{}
	}
}

// forgetApprovals drops all that a voter has approved, since whoever had their former key may have done it.
func (c *Clerk) forgetApprovals(voter base.Address) {
	a := c.agenda
	byVoter := func(p Eviction) bool { return p.Voter == voter }
	i, approves := a.find(voter)
	if !a.Rules().StrictGovernance || !approves && !slices.ContainsFunc(a.Evictions, byVoter) {
		return
	}
	a = c.amend()
	a.Evictions = slices.DeleteFunc(a.Evictions, byVoter)
	if approves {
		a.Approvals = slices.Delete(a.Approvals, i, i+1)
	}
}

// approve records the approval in a large voter's notice, in place of any earlier one.
func (c *Clerk) approve(voter base.Address, n txn.Notice) error {
	change := genesis.Change(strings.TrimPrefix(string(n), string(txn.NoticeApprove)))
	if _, err := change.Apply(c.agenda.Params, c.agenda.Version); err != nil {
		return books.Refuse("%v", err)
	}
	i, found := c.agenda.find(voter)
	if !found && len(c.agenda.Approvals) == maxApprovals {
		return books.Refuse("there are %d approvals already", maxApprovals)
	}
	a, approval := c.amend(), Approval{Voter: voter, Change: change, Round: c.round}
	if found {
		a.Approvals[i] = approval
	} else {
		a.Approvals = slices.Insert(a.Approvals, i, approval)
	}
	return nil
}

func (c *Clerk) withdrawApproval(voter base.Address) error {
	i, found := c.agenda.find(voter)
	if !found {
		return books.Refuse("%s has approved nothing", voter)
	}
	a := c.amend()
	a.Approvals = slices.Delete(a.Approvals, i, i+1)
	return nil
}

// countApprovals schedules the change that has a quorum, and calls off one that has lost it.
func (c *Clerk) countApprovals() error {
	r, total := c.round, c.accounts.TotalStake()
	for _, p := range slices.Clone(c.agenda.Approvals) {
		stake, err := c.stakeOf(p.Voter)
		if err != nil {
			return err
		}
		if stake < LargeStake(total) || r-p.Round >= ApprovalRounds && p.Change != c.agenda.Scheduled.Change {
			a := c.amend()
			i, _ := a.find(p.Voter)
			a.Approvals = slices.Delete(a.Approvals, i, i+1)
		}
	}
	a := c.agenda
	open, err := a.Tally(c.stakeOf)
	if err != nil {
		return err
	}
	var carried Scheduled
	if len(open) > 0 && open[0].Stake >= Quorum(a.Params, total) {
		from := max(r, a.Resumes()) + 1 // Nobody can withdraw in a restart's empty blocks.
		carried = Scheduled{Change: open[0].Change, Round: from + a.Params.UpgradeNotice()}
	}
	// A node that lacks the new version stops after a gate, so that its last block is final.
	for carried.Change.Version() != 0 && !a.Params.IsGate(a.Version, carried.Round-1) {
		carried.Round++
	}
	if carried.Change != a.Scheduled.Change {
		c.amend().Scheduled = carried
	}
	return nil
}

// enact puts the scheduled change in force, and drops the approvals that no longer mean anything.
func (a *Agenda) enact() {
	change := a.Scheduled.Change
	before := a.Rules()
	a.Params, _ = change.Apply(a.Params, a.Version) // Every approval is valid under the rules in force.
	a.Version = max(a.Version, change.Version())
	a.Scheduled = Scheduled{}
	a.Approvals = slices.DeleteFunc(a.Approvals, func(p Approval) bool {
		_, err := p.Change.Apply(a.Params, a.Version)
		// This block is still of the old version, and nodes that know no other must end it alike.
		return err != nil && (before.StrictGovernance || !errors.Is(err, genesis.ErrSlowToUndo))
	})
}
