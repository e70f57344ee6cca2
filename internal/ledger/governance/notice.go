package governance

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

const (
	// NoticeGap is the least distance between a voter's notices, which are free.
	NoticeGap base.Round = 4
	// Probation is how long after its registration a node must still be there,
	// if its stake could stall the network alone.
	Probation base.Round = 16
	// incomingGap is how often a voter's node shows itself while their stake passes through the look-back.
	incomingGap = 2 * NoticeGap
)

// NoticeIn returns what a group says, if the rules in force take it for a notice.
func (a *Agenda) NoticeIn(g *txn.Group) (txn.Notice, bool) {
	n, is := g.Notice()
	if !is {
		return "", false
	}
	has, leased := a.Rules(), !g.Terms(&g.Entries[0]).Lease.IsZero()
	isKnown := (has.Evictions || !n.IsAboutEviction()) && (has.Standbys || !n.IsFromStandby())
	return n, has.Notices && (has.StrictGovernance || !leased) && isKnown
}

// TakeNotice carries out the notice that NoticeIn found in a group. Any notice shows that its node is there.
func (c *Clerk) TakeNotice(g *txn.Group, n txn.Notice) error {
	entry := &g.Entries[0]
	voter, terms := entry.Sender, g.Terms(entry)
	a, err := c.accounts.Peek(voter)
	if err != nil {
		return err
	}
	was, signer := a.Presence(), terms.Authorizer(voter)
	// It shows new keys if they have signed it.
	shows := was.Offered != nil && signer == base.Address(was.Offered.Selection)
	switch {
	case base.Digest(terms.Lease) != c.agenda.LastRestart:
		return books.Refuse("it is a notice for another ledger: it does not name this one's last restart")
	case n.IsFromStandby():
		return c.takeStandbyNotice(voter, signer, a, n)
	case shows && n != txn.NoticePresent && c.agenda.Rules().StrictGovernance:
		return books.Refuse("the new key of %s must show itself before it approves anything", voter)
	case !shows && (a.Keys == nil || signer != base.Address(a.Keys.Selection)):
		return books.Refuse("it is a notice, which only the voting key of %s can sign", voter)
	case shows && was.Offered.Last <= c.lottery:
		return books.Refuse("its keys expire in round %d, before they could vote", was.Offered.Last)
	case shows && isNewcomer(&a, c.lottery) && c.round < was.Seen+Probation && c.couldStall(a, was.Offered):
		return books.Refuse("so large a stake counts only if its node is still there in round %d", was.Seen+Probation)
	case !shows && was.Noticed > 0 && c.round < was.Noticed+NoticeGap:
		return books.Refuse("%s sent a notice in round %d, and can send the next in round %d",
			voter, was.Noticed, was.Noticed+NoticeGap)
	}
	a.Standing = &books.Standing{Offered: was.Offered, Standby: was.Standby, Seen: c.round, Noticed: c.round}
	if shows {
		a.Keys = was.Offered
		a.Standing.Offered = nil
	}
	if err := c.accounts.Update(voter, func(stored *books.Account) { *stored = a }); err != nil {
		return err
	}
	large := c.constants.StakeIn(&a, c.lottery) >= LargeStake(c.accounts.TotalStake())
	if !large && (n != txn.NoticePresent || !shows && !was.Suspended) {
		return books.Refuse("%s has under 1/%d of the stake, which is too little for this notice", voter, LargeVoters)
	}
	if shows {
		c.forgetApprovals(voter)
	}
	if target, is := n.Target(txn.NoticeEvict); is {
		return c.approveEviction(Eviction{Target: target, Voter: voter, Round: entry.FirstValid})
	}
	if target, is := n.Target(txn.NoticeSpare); is {
		return c.withdrawEviction(voter, target)
	}
	switch n {
	case txn.NoticePresent:
		c.endHurry(voter)
		return nil
	case txn.NoticeWithdraw:
		return c.withdrawApproval(voter)
	}
	return c.approve(voter, n)
}

// couldStall reports whether the other voters would lack a quorum once an account votes with the given keys.
func (c *Clerk) couldStall(a books.Account, keys *genesis.Keys) bool {
	a.Keys = keys
	a.Standing = nil
	others := c.accounts.TotalStake()
	return others < Quorum(c.agenda.Params, others+c.constants.Stake(&a))
}

// NoticeDue reports whether the node with an account's given keys should show itself after a state.
// It is not voting if the account has no stake in the next round's lotteries.
func NoticeDue(constants books.Constants, s Source, a *books.Account, keys genesis.Keys, voting bool) bool {
	agenda, standing := s.Agenda(), a.Presence()
	switch {
	case !agenda.HasNotices():
		return false
	case standing.Offered != nil && standing.Offered.Selection == keys.Selection:
		return standing.Offered.Last > s.Round()+1+constants.Horizon
	case a.Keys == nil || a.Keys.Selection != keys.Selection:
		return false
	case standing.Suspended || standing.IsClaimed():
		return true
	}
	stake, total := constants.StakeIn(a, s.Round()+constants.Horizon), s.Totals().Stake
	if stake < LargeStake(total) {
		return false
	}
	unseen := s.Round().Back(agenda.LastSeen(a))
	return unseen >= agenda.Allowed(stake, total)/2 || !voting && unseen >= incomingGap
}

// Gone reports whether the node of a voter who is passing through the look-back has stopped showing itself.
func (a *Agenda) Gone(voter *books.Account, r base.Round) bool {
	return a.HasNotices() && r.Back(a.LastSeen(voter)) > 2*incomingGap
}
