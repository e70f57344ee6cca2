package agreement

import (
	"maps"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// overtime is rule 7: if no final votes settle a gate, further steps of its round choose among its
// certified blocks. Each round of overtime nominates, locks and finalizes.
//
// If a block is finalized in one of them, most honest users saw its lock before they went on. From
// then on they lock only a block whose own lock is as late, so no rival is ever locked again.
type overtime struct {
	stage
	tallies // Across all branches, since a vote names its block.
	round   base.Round

	// floor is the latest lock that this host knew of when it came to round floorIn of overtime. Later
	// news does not raise it, or whoever hoards a lock could turn hosts against each leader in time.
	floor, floorIn base.Overtime
}

func (o *overtime) turnout(s base.Step) sortition.Weight { return o.votesOf(s).turnout }

// overtimeOfHead returns the overtime of the head's round, which it makes if there is none.
func (m *Machine) overtimeOfHead() *overtime {
	if m.overtime == nil {
		r := m.head.Round
		m.overtime = &overtime{stage: stage{step: base.StepOvertime, enteredAt: m.now}, tallies: tallies{}, round: r}
		if m.next.Round == r && m.next.Step.IsOvertime() {
			m.overtime.step = m.next.Step
		}
	}
	return m.overtime
}

// playOvertime does all that overtime allows.
func (m *Machine) playOvertime(o *overtime) {
	var rest Time
	if m.head.certificate.Step() == 4 {
		rest = 2 * m.voteDelay() // Its final votes are on their way.
	}
	if !o.started && m.reached(o.enteredAt+rest) {
		m.begin(&o.stage)
	}
	preferred, known := m.nominee(o.round, m.head.Hash)
	if !o.started || !known {
		return
	}
	if locked := base.OvertimeStep(preferred.rank, base.Finalize); preferred.rank > 0 && locked > o.step {
		m.moveOvertime(o, locked)
	}
	for {
		chosen, ready := m.decideOvertime(o, preferred)
		if !ready {
			return
		}
		if slot := (base.Slot{Round: o.round, Step: o.step}); chosen.hash != bottom {
			m.cast(chosen.contest.lottery, block.Ballot{Slot: slot, Prev: chosen.hash, Value: chosen.hash}, slot)
		}
		m.moveOvertime(o, o.step+1)
	}
}

func (m *Machine) moveOvertime(o *overtime, s base.Step) {
	o.step, o.stepAt = s, m.now
	maps.DeleteFunc(o.tallies, func(s base.Step, _ *tally) bool { return !o.counts(s) })
}

// decideOvertime returns the current step's vote once it is decided. The zero nominee is no vote.
func (m *Machine) decideOvertime(o *overtime, preferred nominee) (nominee, bool) {
	n, phase := o.step.Overtime()
	if o.floorIn != n && !m.Flaws.NoLock {
		o.floor, o.floorIn = preferred.rank, n
	}
	usual := o.stepAt + 2*m.voteDelay()
	switch {
	case phase == base.Nominate:
		// The pause lets the last locks and finalizing votes arrive.
		return preferred, n == 1 || o.turnout(o.step) >= m.Params.Half() || m.reached(usual)
	case phase == base.Lock:
		nominations := o.votesOf(o.step - 1)
		if value, agreed := nominations.valueWith(m.Params.Threshold); agreed {
			if chosen, ok := m.lockable(o, preferred, value); ok {
				return chosen, true
			}
		}
		if m.timedOutIn(o.step, o.turnout, usual) {
			return m.leadingNominee(o, preferred, nominations), true
		}
		return nominee{}, false
	case preferred.rank == n:
		return preferred, true
	}
	return nominee{}, m.timedOutIn(o.step, o.turnout, usual)
}

// lockable returns a block if this host may vote to lock it: the one that it prefers, or one that reaches the floor.
func (m *Machine) lockable(o *overtime, preferred nominee, hash base.Digest) (nominee, bool) {
	if hash == preferred.hash {
		return preferred, true
	}
	n, known := m.nominee(o.round, hash)
	return n, known && n.rank >= o.floor
}

// leadingNominee returns the lockable block whose nomination has the least priority.
func (m *Machine) leadingNominee(o *overtime, preferred nominee, nominations *tally) nominee {
	leading, least, found := preferred, sortition.Priority{}, false
	for _, v := range nominations.votes {
		if priority := m.Priority(v.Seat); !found || priority.Less(least) {
			if n, ok := m.lockable(o, preferred, v.Value); ok {
				leading, least, found = n, priority, true
			}
		}
	}
	return leading
}
