package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// lonelyWaits is how many usual waits a step lasts when too few others are in it (rule 3).
const lonelyWaits = 32

// protocol2 returns the current step's vote, once it is decided. The ending conditions
// hold at any step, so they are where votes are counted.
func (m *Machine) protocol2(c *contest) (choice, bool) {
	switch m.round.step {
	case 2:
		return m.pickLeader(c)
	case 3:
		return m.confirmLeader(c.votesOf(2))
	case 4:
		return m.grade(c)
	}
	bit, ready := m.binaryStep(c.votesOf(m.round.step - 1))
	if !ready {
		return choice{}, false
	}
	return m.withValue(c, bit), true
}

// pickLeader is step 2, the first step of graded consensus.
func (m *Machine) pickLeader(c *contest) (choice, bool) {
	if m.credentialsAreIn(c) && c.leader != nil && c.leader.verdict == valid {
		return choice{value: c.leader.hash}, true
	}
	// Step 3 runs beside this one in the paper, so it must not be kept waiting.
	if _, overtaken := c.votesOf(2).valueWith(m.Params.Threshold); overtaken {
		m.moveToStep(3)
		return m.confirmLeader(c.votesOf(2))
	}
	return choice{value: bottom}, m.reached(m.round.startedAt + m.stepTime(2))
}

// confirmLeader is step 3, the second step of graded consensus.
func (m *Machine) confirmLeader(before *tally) (choice, bool) {
	if value, ok := before.valueWith(m.Params.Threshold); ok {
		return choice{value: value}, true
	}
	// Malicious voters weigh less than half, so this much dissent means that honest ones
	// disagree on the leader. Waiting would rarely change that.
	split := before.turnout-before.of(before.favourite).zeros >= m.Params.Half()
	return choice{value: bottom}, split || m.timedOut(m.round.startedAt+m.stepTime(3))
}

// grade is step 4: the output of graded consensus, and the first step of BBA★.
func (m *Machine) grade(c *contest) (choice, bool) {
	before := c.votesOf(3)
	value, unanimous := before.valueWith(m.Params.Threshold)
	switch {
	case unanimous && value != bottom: // Grade 2.
		c.value = value
		return m.withValue(c, 0), true
	case unanimous: // Grade 0.
	case m.timedOut(m.round.stepAt + 2*m.voteDelay()): // Grade 1 if there is such a value, else 0.
		c.value = before.carriedBy(m.Params.Half())
	default:
		return choice{}, false
	}
	return m.withValue(c, 1), true
}

// binaryStep is any step from 5 on. The three kinds differ in the bit that a time-out gives.
func (m *Machine) binaryStep(before *tally) (block.Bit, bool) {
	switch {
	case before.bits[0] >= m.Params.Threshold:
		return 0, true
	case before.bits[1] >= m.Params.Threshold:
		return 1, true
	case !m.timedOut(m.round.stepAt + 2*m.voteDelay()):
		return 0, false
	}
	return m.coinBit(before), true
}

// coinBit is the bit of the current step's coin.
func (m *Machine) coinBit(before *tally) block.Bit {
	switch coinOf(m.round.step) {
	case fixedTo0:
		return 0
	case fixedTo1:
		return 1
	}
	return before.coin(m.Priority)
}

// withValue completes a vote from step 4 on. There is no zero without a value (rule 1).
func (m *Machine) withValue(c *contest, bit block.Bit) choice {
	if c.value == bottom && !m.Flaws.NoRule1 {
		if c.value = m.adoptable(c); c.value == bottom {
			bit = 1
		}
	}
	return choice{bit, c.value}
}

// adoptable returns the value that half the threshold carries in one step from 4 on, or ⊥.
func (m *Machine) adoptable(c *contest) base.Digest {
	for s := max(4, m.round.step-min(m.round.step, stepsBehind)); m.tallies(s); s++ {
		if value := c.votesOf(s).carriedBy(m.Params.Half()); value != bottom {
			return value
		}
	}
	return bottom
}

// timedOut reports whether a step's wait is over. A host that is alone in its step waits far
// longer, so that hosts do not drift apart while they cannot hear each other (rule 3).
func (m *Machine) timedOut(usual Time) bool { return m.timedOutIn(m.round.step, m.turnout, usual) }

func (m *Machine) timedOutIn(s base.Step, turnout func(base.Step) sortition.Weight, usual Time) bool {
	if !m.reached(usual) {
		return false
	}
	company := max(turnout(s-1), turnout(s), turnout(s+1))
	return company >= m.Params.Half() || m.reached(usual+lonelyWaits*2*m.voteDelay())
}

// turnout returns the weight that has voted in a step of the current round, on all branches.
func (m *Machine) turnout(s base.Step) (weight sortition.Weight) {
	for _, c := range m.round.contests {
		weight += c.votesOf(s).turnout
	}
	return weight
}
