package money

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// rollCallRounds is how often the large voters are looked at.
	rollCallRounds base.Round = 32
	// missedLeads is how many turns as the leader a smaller voter may miss. Their node sends a notice after half as many.
	missedLeads = 16
	// restFactor bounds the rate of suspension: a share s is followed by a rest of restFactor × s absences.
	// So whoever cuts honest voters off needs over two and a half absences to double their own share.
	restFactor = 4
	// reprieveRounds is how far at a time the last voters' keys are extended.
	reprieveRounds base.Round = 1000
)

// Allowed returns how long a voter with a large stake can go unseen.
func (a *Agenda) Allowed(stake, total sortition.Stake) base.Round {
	return max(a.Params.Absence(), scale(missedLeads, total, stake))
}

// LastSeen returns the round from which a voter's absence counts.
func (a *Agenda) LastSeen(voter *Account) base.Round { return max(a.Since, voter.Presence().Seen) }

// attend does what rules with notices do at the end of a block.
func (e *Evaluator) attend(proposer base.Address) error {
	r := e.delta.Round
	// Whoever controls the network can force empty blocks, in which nobody can be seen.
	rollCall := r%rollCallRounds == 0 && !proposer.IsZero()
	if !proposer.IsZero() {
		if err := e.restand(proposer, func(s *Standing) { s.Seen, s.Suspended = r, false }); err != nil {
			return err
		}
	}
	if rollCall && r+rollCallRounds > e.agenda().Rest {
		if err := e.suspendAbsent(); err != nil {
			return err
		}
	}
	if rollCall || e.agenda() != e.delta.Agenda.Before {
		if err := e.countApprovals(); err != nil {
			return err
		}
	}
	if e.agenda().Scheduled.Round == r+1 {
		e.enact()
	}
	return e.reprieve()
}

// update changes an account outside any group.
func (e *Evaluator) update(address base.Address, change func(*Account)) error {
	place, err := e.place(&address)
	if err != nil {
		return err
	}
	a := e.get(place)
	change(&a)
	e.set(place, a)
	return nil
}

// restand changes the standing of an account, if it has keys.
func (e *Evaluator) restand(address base.Address, change func(*Standing)) error {
	return e.update(address, func(a *Account) {
		if a.Keys != nil {
			a.Standing = new(a.Presence())
			change(a.Standing)
		}
	})
}

// suspend takes a voter's stake out of the vote, and lists them if it was large among the given total.
func (e *Evaluator) suspend(address base.Address, total sortition.Stake) error {
	stake, err := e.stakeOf(address)
	if stake >= LargeStake(total) {
		a := e.amend()
		others := slices.DeleteFunc(slices.Clone(a.Suspended), func(other base.Address) bool { return other == address })
		a.Suspended = append(others[max(0, len(others)+1-maxListed):], address)
	}
	return cmp.Or(err, e.restand(address, func(s *Standing) { s.Suspended = true }))
}

type absentee struct {
	address base.Address
	stake   sortition.Stake
	seen    base.Round
}

// suspendAbsent suspends those who have been away longest, as far as the rate allows.
func (e *Evaluator) suspendAbsent() error {
	r, total := e.delta.Round, e.delta.Totals.Stake
	voters, err := e.source.Voters(LargeStake(total))
	if err != nil {
		return err
	}
	var absent []absentee
	present := total
	for _, address := range voters {
		a, err := e.peek(address)
		if err != nil {
			return err
		}
		stake, seen := e.rules.StakeIn(&a, e.lottery()), e.agenda().LastSeen(&a)
		if stake >= LargeStake(total) && r.Back(seen) > e.agenda().Allowed(stake, total) {
			absent, present = append(absent, absentee{address, stake, seen}), present-stake
		}
	}
	// Blocks took a quorum, so if fewer seem present, the leaders are leaving notices out.
	if present < Quorum(e.agenda().Params, total) {
		return nil
	}
	slices.SortStableFunc(absent, func(x, y absentee) int { return cmp.Compare(x.seen, y.seen) })
	for _, v := range absent {
		if e.agenda().Rest >= r+rollCallRounds {
			break
		}
		a := e.amend()
		a.Rest = max(a.Rest, r) + scale(restFactor*a.Params.Absence(), v.stake, e.delta.Totals.Stake)
		if err := e.suspend(v.address, total); err != nil {
			return err
		}
	}
	return nil
}

// reprieve extends the keys that are about to expire if they would leave under a hundredth of the stake.
func (e *Evaluator) reprieve() error {
	last, total := e.lottery(), e.delta.Totals.Stake
	edge, err := e.source.Edge(last + 1)
	if err != nil {
		return err
	}
	touched := e.delta.Rich()
	if edge += e.delta.edgeGains(&e.rules)[last+1]; edge == 0 || total+sortition.Stake(edge) > total/100 {
		return nil
	}
	voters, err := e.source.Voters(1)
	for i := range touched {
		voters = append(voters, touched[i].Address)
	}
	for _, address := range voters {
		err = cmp.Or(err, e.update(address, func(a *Account) {
			if a.Keys != nil && a.Keys.Last == last {
				a.Keys = new(*a.Keys)
				a.Keys.Last += reprieveRounds
			}
		}))
	}
	return err
}
