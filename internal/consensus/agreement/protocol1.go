package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/sortition"
)

// protocol1 returns the current step's vote when its time t_s has come. Its thresholds are
// fractions of the votes received. ⊥ stands where the paper has the empty block's hash.
func (m *Machine) protocol1(c *contest) (choice, bool) {
	s, last := m.round.step, m.Params.BinarySteps+3
	if s > last || !m.reached(m.round.startedAt+m.stepTime(s)) {
		return choice{}, false
	}
	before := c.votesOf(s - 1).consistent()
	switch s {
	case 2:
		return timedLeader(c), true
	case 3:
		return choice{value: before.carriedBy(overThirds(2, before))}, true
	case 4:
		return timedGrade(before), true
	case last:
		return choice{1, bottom}, true
	}
	return m.timedBinaryStep(before), true
}

// timedLeader is step 2.
func timedLeader(c *contest) choice {
	if c.leader != nil && c.leader.verdict == valid {
		return choice{value: c.leader.hash}
	}
	return choice{value: bottom}
}

// timedGrade is step 4: the bit is 0 for grade 2, and the value is ⊥ for grade 0.
func timedGrade(before *tally) choice {
	if value := before.carriedBy(overThirds(2, before)); value != bottom {
		return choice{0, value}
	}
	return choice{1, before.carriedBy(overThirds(1, before))}
}

// timedBinaryStep is any step from 5 to m+2.
func (m *Machine) timedBinaryStep(before *tally) choice {
	value := majority(before)
	switch most := overThirds(2, before); {
	case before.bits[0] >= most:
		return choice{0, value}
	case before.bits[1] >= most:
		return choice{1, value}
	}
	return choice{m.coinBit(before), value}
}

// majority returns the value that most votes carry, and ⊥ if that has as many.
func majority(t *tally) base.Digest { return t.carriedBy(t.of(bottom).carriers + 1) }

// overThirds returns the least weight that is more than so many thirds of a tally.
func overThirds(thirds sortition.Weight, t *tally) sortition.Weight { return t.turnout*thirds/3 + 1 }
