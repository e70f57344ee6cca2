package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// stage is this host's progress through a run of steps: those of a round, or of its overtime.
type stage struct {
	step              base.Step // The step that it waits to vote in.
	scouts            scouts
	started           bool
	enteredAt, stepAt Time
	resends           int
	resendAt          Time
}

// counts reports whether votes are counted for a step.
func (g *stage) counts(s base.Step) bool {
	return s <= g.step && g.step-s <= stepsBehind || s > g.step && s-g.step <= stepsAhead
}

// round is the round after the head, from step 2. The step and its timers belong to the round
// and not to a branch, since a user votes once a step on any branch (rule 5).
type round struct {
	stage
	number   base.Round
	parent   *link
	contests []*contest // On every branch that has reached this round.
	// blocked times the wait for a lottery, which needs the block that weighs the round. It has no steps.
	blocked stage

	urgent         bool // It starts without waiting for payments.
	startedAt      Time
	credentialWait Time
}

// choice is what a step decides to vote.
type choice struct {
	bit   block.Bit
	value base.Digest
}

// enter moves to the round after the head, or only to its branch if the round is the same.
func (m *Machine) enter() {
	if m.round.number == m.head.Round+1 {
		m.round.parent = m.head
		return
	}
	for _, c := range m.round.contests {
		c.close()
	}
	if m.round.number != 0 {
		m.pace.roundEnded(m.now)
	}
	m.round = round{number: m.head.Round + 1, parent: m.head, stage: stage{step: 2, enteredAt: m.now}}
	m.overtime = nil
	if c := m.head.contest; c != nil {
		m.round.contests = []*contest{c}
	}
	if m.next.Round == m.round.number && m.next.Step > base.StepPropose && m.next.Step.IsOrdinary() {
		m.round.step, m.round.urgent = m.next.Step, true
	}
}

// current returns the round and the stage that this host is in.
func (m *Machine) current() (base.Round, *stage) {
	switch {
	case m.overtime != nil && m.waitsAtGate():
		return m.head.Round, &m.overtime.stage
	case m.round.blocked.started && !m.round.started:
		return m.round.number, &m.round.blocked
	}
	return m.round.number, &m.round.stage
}

// play does all that the current round allows.
func (m *Machine) play() {
	m.leaveLastRound()
	if m.waitsAtGate() {
		m.playOvertime(m.overtimeOfHead())
		return
	}
	c := m.contestOn(m.head)
	if c == nil {
		if !m.round.blocked.started {
			m.begin(&m.round.blocked)
		}
		return
	}
	m.round.blocked = stage{}
	if !m.round.started && m.mayStart(c) {
		m.start()
	}
	if m.round.started {
		m.propose(c)
	}
	m.pursue(c)
	for m.round.started && !m.awaitsHeader(c) {
		vote, ready := m.decide(c)
		if !ready {
			return
		}
		slot := base.Slot{Round: m.round.number, Step: m.round.step}
		m.cast(c.lottery, block.Ballot{Slot: slot, Prev: c.parent.Hash, Bit: vote.bit, Value: vote.value}, slot)
		m.moveToStep(m.round.step + 1)
	}
}

// leaveLastRound casts the final vote, if it is due, and gives up the keys of the head's round.
// Those of overtime stay until the next round may start.
func (m *Machine) leaveLastRound() {
	ended := m.head
	final, last := base.Slot{Round: ended.Round, Step: base.StepFinal}, base.EndOf(ended.Round)
	if m.waitsAtGate() {
		last = final
	}
	if last.Before(m.next) {
		return
	}
	// Rule 4: a user who has voted in step 5 may have helped to certify the empty block.
	votedInStep5 := base.Slot{Round: ended.Round, Step: 5}.Before(m.next)
	if ended.certificate.Step() == 4 && !votedInStep5 && ended != m.final {
		m.cast(ended.parent.contest.lottery, block.Ballot{Slot: final, Prev: ended.Prev, Value: ended.Hash}, last)
	}
	m.next = last.Next()
	m.do(Erase{last})
}

func (m *Machine) start() {
	r := &m.round
	m.pace.maxWait = m.longestCredentialWait()
	r.startedAt, r.credentialWait = m.now, m.pace.credentialWait()
	m.begin(&r.stage)
	if m.isProtocol1() && r.step > 2 {
		r.startedAt -= m.stepTime(r.step - 1) // After a restart, the steps that are done need no waiting for.
	}
	if m.Observer != nil {
		m.Observer.Started(r.number)
	}
}

func (m *Machine) begin(g *stage) {
	g.started, g.stepAt, g.resendAt = true, m.now, m.now+m.goodRound()
}

func (m *Machine) decide(c *contest) (choice, bool) {
	if m.isProtocol1() {
		return m.protocol1(c)
	}
	if ahead := m.round.scouts.position(m.Params, c.lottery.Total()); ahead >= m.round.step+2 {
		m.moveToStep(ahead) // Rule 3.
	}
	return m.protocol2(c)
}

func (m *Machine) moveToStep(s base.Step) {
	m.round.step, m.round.stepAt = s, m.now
	if s <= stepsBehind {
		return
	}
	for _, c := range m.round.contests {
		for step := range c.tallies {
			if step != base.StepFinal && !m.tallies(step) {
				delete(c.tallies, step)
			}
		}
	}
}

func (m *Machine) cast(lottery Lottery, b block.Ballot, eraseThrough base.Slot) {
	if m.spend(b.Slot) {
		m.do(Cast{b, lottery, eraseThrough})
	}
}

// spend uses up a slot, if neither it nor a later one is used. All of rule 5 is here.
// A host that only follows spends none, and goes through the steps like one who is never selected.
func (m *Machine) spend(slot base.Slot) bool {
	if m.isFollowing() || slot.Before(m.next) {
		return false
	}
	m.next = slot.Next()
	return true
}

// voteDelay is λ and blockDelay is Λ. In Protocol 2 both double with every fourth round in a row
// that final votes did not settle, those of overtime included, and with every 32nd step of a round, up to
// eight times, so that a network slower than its genesis says still ends its rounds and makes final blocks.
func (m *Machine) voteDelay() Time  { return m.Params.VoteDelay.Duration() << m.slack() }
func (m *Machine) blockDelay() Time { return m.Params.BlockDelay.Duration() << m.slack() }

func (m *Machine) slack() uint64 {
	if m.isProtocol1() {
		return 0
	}
	failed := uint64(m.head.Round - m.prompt)
	if o := m.overtime; o != nil && m.head != m.final {
		n, _ := o.step.Overtime()
		failed += uint64(n - 1)
	}
	return min(failed/4+uint64(m.round.step)/32, 3)
}

// stepTime is the paper's t_s = (2s−3)λ + Λ, counted from the start of the round.
func (m *Machine) stepTime(s base.Step) Time { return Time(2*s-3)*m.voteDelay() + m.blockDelay() }

// coin names the three kinds of step of BBA★, which take turns from step 5 on.
type coin uint8

const (
	fixedTo0 coin = iota
	fixedTo1
	flipped
)

func coinOf(s base.Step) coin { return coin((s - 2) % 3) }
