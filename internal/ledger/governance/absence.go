package governance

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// rollCallRounds is how often the large voters are looked at.
	rollCallRounds base.Round = 32
	// missedLeads is how many turns as the leader a smaller voter may miss.
	// Their node sends a notice after half as many.
	missedLeads = 16
	// restFactor paces suspensions under rules without a cap:
	// a share s is followed by a rest of restFactor × s absences.
	restFactor = 4
)

// Allowed returns how long a voter with a large stake can go unseen.
func (a *Agenda) Allowed(stake, total sortition.Stake) base.Round {
	return max(a.Params.Absence(), scale(missedLeads, total, stake))
}

// LastSeen returns the round from which a voter's absence counts.
func (a *Agenda) LastSeen(voter *books.Account) base.Round {
	return max(a.Since, voter.Presence().Seen)
}

// restand changes the standing of an account, if it has keys.
func (c *Clerk) restand(address base.Address, change func(*books.Standing)) error {
	return c.accounts.Update(address, func(a *books.Account) {
		if a.Keys != nil {
			a.Standing = new(a.Presence())
			change(a.Standing)
		}
	})
}

// suspend takes a voter's stake out of the vote, and lists them if it was large among the given total.
func (c *Clerk) suspend(address base.Address, total sortition.Stake) error {
	stake, err := c.stakeOf(address)
	if err != nil {
		return err
	}
	if stake >= LargeStake(total) {
		c.amend().list(address)
	}
	return c.restand(address, func(s *books.Standing) { s.Suspended = true })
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
func (a *Agenda) suspendAtRate(r base.Round, total sortition.Stake, voters []Attendance) ([]base.Address, base.Round) {
	var suspended []base.Address
	rest := a.Rest
	for _, v := range a.missed(r, total, voters) {
		if rest >= r+rollCallRounds {
			break
		}
		rest = max(rest, r) + scale(restFactor*a.Params.Absence(), v.Stake, total)
		suspended = append(suspended, v.Address)
		total -= v.Stake
	}
	return suspended, rest
}

func (c *Clerk) suspendAbsent(suspended sortition.Stake) error {
	total := c.accounts.TotalStake()
	large, err := c.source.Voters(LargeStake(total))
	if err != nil {
		return err
	}
	voters := make([]Attendance, len(large))
	for i, address := range large {
		a, err := c.accounts.Peek(address)
		if err != nil {
			return err
		}
		voters[i] = Attendance{address, c.constants.StakeIn(&a, c.lottery), c.agenda.LastSeen(&a)}
	}
	var chosen []base.Address
	rest, capped := c.agenda.Rest, c.agenda.Rules().Evictions
	if capped {
		chosen = c.agenda.RollCall(c.round, total, suspended, voters)
	} else {
		chosen, rest = c.agenda.suspendAtRate(c.round, total, voters)
	}
	for _, address := range chosen {
		a := c.amend()
		a.Rest = rest
		if capped {
			a.Absent = append(a.Absent, Absence{Voter: address, Round: c.round})
		}
		if err := c.suspend(address, total); err != nil {
			return err
		}
	}
	return nil
}
