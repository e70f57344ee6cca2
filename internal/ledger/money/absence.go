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
	// restFactor paces suspensions under rules without a cap: a share s is followed by a rest of restFactor × s absences.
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
	rollCall := IsRollCall(r) && !proposer.IsZero()
	if !proposer.IsZero() {
		if err := e.restand(proposer, func(s *Standing) { s.Seen, s.Suspended = r, false }); err != nil {
			return err
		}
	}
	if rollCall || e.agenda() != e.delta.Agenda.Before {
		if err := e.countEvictions(); err != nil {
			return err
		}
	}
	suspended, err := e.keepCap()
	if err != nil {
		return err
	}
	if rollCall {
		if err := e.suspendAbsent(suspended); err != nil {
			return err
		}
	}
	if rollCall || e.agenda() != e.delta.Agenda.Before || e.agenda().Scheduled.Round == r+1 {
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
	if err != nil {
		return err
	}
	if stake >= LargeStake(total) {
		e.amend().list(address)
	}
	return e.restand(address, func(s *Standing) { s.Suspended = true })
}

// Attendance is a voter as a roll call sees them.
type Attendance struct {
	Address base.Address
	Stake   sortition.Stake
	Seen    base.Round
}

// IsRollCall reports whether a proposed block of round r looks at the voters. An empty one never
// does: whoever controls the network can force those, and nobody can be seen in them.
func IsRollCall(r base.Round) bool { return r%rollCallRounds == 0 }

// RollCall returns whom round r suspends, given the stake that votes and that which counts against the cap:
// those who have been away longest, as far as the cap allows.
func (a *Agenda) RollCall(r base.Round, total, suspended sortition.Stake, voters []Attendance) []base.Address {
	return a.suspendWithinCap(a.missed(r, total, voters), total, suspended)
}

// missed returns the large voters who have gone unseen for too long, the longest first.
func (a *Agenda) missed(r base.Round, total sortition.Stake, voters []Attendance) []Attendance {
	present := total
	absent := slices.DeleteFunc(slices.Clone(voters), func(v Attendance) bool {
		return v.Stake < LargeStake(total) || r.Back(v.Seen) <= a.Allowed(v.Stake, total)
	})
	for _, v := range absent {
		present -= v.Stake
	}
	// Blocks took a quorum, so if fewer seem present, the leaders are leaving notices out.
	if present < Quorum(a.Params, total) {
		return nil
	}
	slices.SortStableFunc(absent, func(x, y Attendance) int { return cmp.Compare(x.Seen, y.Seen) })
	return absent
}

// suspendAtRate is the roll call of rules version 2, which has no cap. It returns the next Rest too.
func (a *Agenda) suspendAtRate(r base.Round, total sortition.Stake, voters []Attendance) (suspended []base.Address, rest base.Round) {
	rest = a.Rest
	for _, v := range a.missed(r, total, voters) {
		if rest >= r+rollCallRounds {
			break
		}
		rest = max(rest, r) + scale(restFactor*a.Params.Absence(), v.Stake, total)
		suspended, total = append(suspended, v.Address), total-v.Stake
	}
	return suspended, rest
}

func (e *Evaluator) suspendAbsent(suspended sortition.Stake) error {
	total := e.delta.Totals.Stake
	large, err := e.source.Voters(LargeStake(total))
	if err != nil {
		return err
	}
	voters := make([]Attendance, len(large))
	for i, address := range large {
		a, err := e.peek(address)
		if err != nil {
			return err
		}
		voters[i] = Attendance{address, e.rules.StakeIn(&a, e.lottery()), e.agenda().LastSeen(&a)}
	}
	var chosen []base.Address
	rest, capped := e.agenda().Rest, e.agenda().Rules().Evictions
	if capped {
		chosen = e.agenda().RollCall(e.delta.Round, total, suspended, voters)
	} else {
		chosen, rest = e.agenda().suspendAtRate(e.delta.Round, total, voters)
	}
	for _, address := range chosen {
		a := e.amend()
		a.Rest = rest
		if capped {
			a.Absent = append(a.Absent, Absence{Voter: address, Round: e.delta.Round})
		}
		if err := e.suspend(address, total); err != nil {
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
