package sim

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// duel is a siege's overtime, between the two blocks of a gate. It nominates whichever is behind,
// shows each lock to some hosts only, and keeps any final certificate while it tries for the other's.
type duel struct {
	locks  [2]base.Overtime     // By branch: the latest that it has.
	finals [2][]block.Certified // At most one each.
}

// underdog returns the branch whose block it wants locked next.
func (s *siege) underdog() int {
	switch d := &s.duel; {
	case len(d.finals[0]) != len(d.finals[1]):
		return len(d.finals[0])
	case d.locks[0] > d.locks[1]:
		return 1
	case d.locks[0] < d.locks[1]:
		return 0
	}
	return s.fork.stronger
}

// spar follows the votes of some hosts in a step of overtime, and returns its own for that step.
func (s *siege) spar(slot base.Slot, voters []*host) []seated {
	if slot.Round+1 != s.fork.round() || slot.Round < s.from {
		return nil
	}
	n, _ := slot.Step.Overtime()
	s.reach(slot.Round - s.fork.root.round() + base.Round(n))
	// Each came on one branch, and learns of the other within the first rounds.
	for _, h := range voters {
		if n == 1 && s.dice.oneIn(2) || n == 2 {
			s.show([]*host{h}, 0)
			s.show([]*host{h}, 1)
		}
	}
	gate := s.tip(s.underdog())
	return s.seat(gate.parent.next.plot.sign(block.Ballot{Slot: slot, Prev: gate.hash, Value: gate.hash}), nil)
}

// strike uses a certificate that is a lock, or final.
func (s *siege) strike(c block.Certified) {
	d, i := &s.duel, s.branchOf(s.blockOf(&c.Header))
	if c.Certificate.IsFinal(s.config.Params) {
		d.finals[i] = []block.Certified{c}
		if len(d.finals[1-i]) > 0 {
			s.lift()
		}
		return
	}
	n, _ := c.Certificate.Step().Overtime()
	d.locks[i] = max(d.locks[i], n)
	msg, told := agreement.Message{Chain: []block.Certified{c}}, s.dice.IntN(len(s.hosts)+1)
	for place, id := range s.dice.Perm(len(s.hosts)) {
		if place < told {
			s.tell(s.hosts[id], 0, msg)
		} else if s.dice.oneIn(4) {
			s.tell(s.hosts[id], s.dice.upTo(128*s.lambda), msg)
		}
	}
}
