package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// NoticeGap is the least distance between a voter's notices, which are free.
	NoticeGap base.Round = 4
	// Probation is how long after its registration a node must still be there, if its stake could stall the network alone.
	Probation base.Round = 16
)

// offer holds a registration's keys until their node shows itself.
func (e *Evaluator) offer(s *payment, a *Account, keys *genesis.Keys) error {
	switch {
	case keys.First > e.lottery():
		return refuse(s, "its keys start in round %d, too far ahead: register them from round %d on", keys.First, keys.First-e.rules.Horizon)
	case keys.Last <= e.lottery():
		return refuse(s, "its keys expire in round %d, before they could vote after round %d", keys.Last, e.lottery())
	}
	standing := a.Presence()
	if standing.Offered = keys; e.isNewcomer(a) {
		standing.Seen = e.delta.Round
	}
	a.Standing = &standing
	return nil
}

// NoticeIn returns what a group says, if the rules in force take it for a notice.
func (a *Agenda) NoticeIn(g *txn.Group) (txn.Notice, bool) {
	n, is := g.Notice()
	if !is {
		return "", false
	}
	has, leased := a.Rules(), !g.Terms(&g.Entries[0]).Lease.IsZero()
	return n, has.Notices && (has.StrictGovernance || !leased) && (has.Evictions || !n.IsAboutEviction())
}

// takeNotice carries out a notice. Any notice shows that its node is there.
func (e *Evaluator) takeNotice(s *payment, n txn.Notice) error {
	place, err := e.place(&s.Sender)
	if err != nil {
		return err
	}
	a, r, signer := e.get(place), e.delta.Round, s.Authorizer(s.Sender)
	was := a.Presence()
	shows := was.Offered != nil && signer == base.Address(was.Offered.Selection)
	switch {
	case base.Digest(s.Lease) != e.agenda().LastRestart:
		return refuse(s, "it is a notice for another ledger: it does not name this one's last restart")
	case shows && n != txn.NoticePresent && e.agenda().Rules().StrictGovernance:
		return refuse(s, "the new key of %s must show itself before it approves anything", s.Sender)
	case !shows && (a.Keys == nil || signer != base.Address(a.Keys.Selection)):
		return refuse(s, "it is a notice, which only the voting key of %s can sign", s.Sender)
	case shows && was.Offered.Last <= e.lottery():
		return refuse(s, "its keys expire in round %d, before they could vote", was.Offered.Last)
	case shows && e.isNewcomer(&a) && r < was.Seen+Probation && e.couldStall(a, was.Offered):
		return refuse(s, "so large a stake counts only if its node is still there in round %d", was.Seen+Probation)
	case !shows && was.Noticed > 0 && r < was.Noticed+NoticeGap:
		return refuse(s, "%s sent a notice in round %d, and can send the next in round %d", s.Sender, was.Noticed, was.Noticed+NoticeGap)
	}
	now := Standing{Offered: was.Offered, Seen: r, Noticed: r}
	if shows {
		a.Keys, now.Offered = was.Offered, nil
	}
	a.Standing = &now
	e.set(place, a)
	large := e.rules.StakeIn(&a, e.lottery()) >= LargeStake(e.delta.Totals.Stake)
	if !large && (n != txn.NoticePresent || !shows && !was.Suspended) {
		return refuse(s, "%s has under 1/%d of the stake, which is too little for this notice", s.Sender, LargeVoters)
	}
	if shows {
		e.forgetApprovals(s.Sender)
	}
	if target, is := n.Target(txn.NoticeEvict); is {
		return e.approveEviction(s, target)
	}
	if target, is := n.Target(txn.NoticeSpare); is {
		return e.withdrawEviction(s, target)
	}
	if n != txn.NoticePresent {
		return e.approve(s, n)
	}
	return nil
}

// isNewcomer reports whether an account has no keys, or only expired ones.
func (e *Evaluator) isNewcomer(a *Account) bool { return a.Keys == nil || a.Keys.Last < e.lottery() }

// couldStall reports whether the other voters would lack a quorum once an account votes with the given keys.
func (e *Evaluator) couldStall(a Account, keys *genesis.Keys) bool {
	a.Keys, a.Standing = keys, nil
	others := e.delta.Totals.Stake
	return others < Quorum(e.agenda().Params, others+e.rules.Stake(&a))
}

// incomingGap is how often a voter's node shows itself while their stake passes through the look-back.
const incomingGap = 2 * NoticeGap

// NoticeDue reports whether the node with an account's given keys should show itself after a state.
// It is not voting if the account has no stake in the next round's lotteries.
func (r *Rules) NoticeDue(s Source, a *Account, keys genesis.Keys, voting bool) bool {
	agenda, total, standing := s.Agenda(), s.Totals().Stake, a.Presence()
	stake, unseen := r.StakeIn(a, s.Round()+r.Horizon), s.Round().Back(agenda.LastSeen(a))
	switch {
	case !agenda.HasNotices():
		return false
	case standing.Offered != nil && standing.Offered.Selection == keys.Selection:
		return standing.Offered.Last > s.Round()+1+r.Horizon
	case a.Keys == nil || a.Keys.Selection != keys.Selection:
		return false
	case standing.Suspended:
		return true
	}
	return stake >= LargeStake(total) && (unseen >= agenda.Allowed(stake, total)/2 || !voting && unseen >= incomingGap)
}

// Gone reports whether the node of a voter who is passing through the look-back has stopped showing itself.
func (a *Agenda) Gone(voter *Account, r base.Round) bool {
	return a.HasNotices() && r.Back(a.LastSeen(voter)) > 2*incomingGap
}
