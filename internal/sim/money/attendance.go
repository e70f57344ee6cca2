package money

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

// attendance is what a state knows of who is there. States share it, so it never changes.
type attendance struct {
	seen      []base.Round // By user.
	suspended []keys.User
}

// Suspended returns the users whose stake is out of the vote.
func (s *State) Suspended() []keys.User { return s.attendance.suspended }

// Attend returns the state after a proposed block of round r has seen some users.
// The node's own roll call decides who is suspended.
func (b *Book) Attend(s State, agenda governance.Agenda, r base.Round, present []keys.User) State {
	a := &s.attendance
	a.seen = append(slices.Clone(a.seen), make([]base.Round, len(b.stakes)-len(a.seen))...)
	for _, u := range present {
		a.seen[u] = r
	}
	a.suspended = slices.DeleteFunc(slices.Clone(a.suspended), func(u keys.User) bool { return a.seen[u] == r })
	if !governance.IsRollCall(r) {
		return s
	}
	table, voters := Table{b, &s}, make([]governance.Attendance, len(a.seen))
	for u, seen := range a.seen {
		voters[u] = governance.Attendance{Address: keys.User(u).Address(), Stake: table.Stake(keys.User(u)), Seen: seen}
	}
	awake := s
	awake.attendance.suspended = nil
	var withheld sortition.Stake
	for _, u := range a.suspended {
		withheld += Table{b, &awake}.Stake(u)
	}
	for _, address := range agenda.RollCall(r, table.Total(), withheld, voters) {
		a.suspended = append(a.suspended, keys.UserOf(address))
	}
	return s
}
