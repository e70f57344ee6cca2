package agreement

import (
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// pace decides when rounds start and how long they wait for credentials. Safety rests on neither.
type pace struct {
	pending bool
	// spacing is the least average length of a round, and credit the most time that slower ones can save up.
	spacing, credit Time
	// paidUntil is when the rounds so far would have ended at the average rate.
	paidUntil Time
	// lateness is how long credentials have lately taken; it rises at once and falls slowly.
	lateness, maxWait Time
}

// newPace starts with no burst saved up, so that restarts do not add to the rate.
func newPace(p genesis.Params, now Time) pace {
	wait, limit := p.CredentialWait.Duration(), p.InForce()
	spacing := limit.Spacing.Duration()
	credit := Time(limit.Burst) * spacing
	return pace{spacing: spacing, credit: credit, paidUntil: now + credit, lateness: wait / 2, maxWait: wait}
}

func (p *pace) retimed(params genesis.Params, now Time) pace {
	next := newPace(params, now)
	next.pending = p.pending
	return next
}

// earliestStart is when the next round may start.
func (p *pace) earliestStart() Time { return p.paidUntil - p.credit }

func (p *pace) roundEnded(now Time) {
	// The cap forgives a host the rounds that it only caught up on.
	p.paidUntil = min(max(p.paidUntil, now), now+p.credit) + p.spacing
	p.lateness -= p.lateness / 16
}

func (p *pace) heardAfter(delay Time) { p.lateness = max(p.lateness, min(delay, p.maxWait)) }

func (p *pace) credentialWait() Time { return min(2*p.lateness+p.maxWait/50, p.maxWait) }

// longestCredentialWait doubles with each round in a row that could not become final, up to Λ.
// Hosts that hear credentials too late pick different leaders, and every round ends empty.
func (m *Machine) longestCredentialWait() Time {
	failed := m.head.Round - m.prompt
	if m.head.certificate.Step() == 4 {
		failed = failed.Back(1) // Its final votes are on their way.
	}
	usual := m.Params.CredentialWait.Duration()
	return max(usual<<m.slack(), min(usual<<min(failed, 6), m.blockDelay()))
}

// mayStart reports whether the round after the head should start now.
func (m *Machine) mayStart(c *contest) bool {
	r := &m.round
	if m.turnout(2) >= m.Params.Half() || m.turnout(3) >= m.Params.Half() ||
		r.scouts.position(m.Params, c.lottery.Total()) > 0 {
		return true // Honest users have started, within their own pace.
	}
	var rest Time
	switch {
	case r.urgent || m.pace.pending || c.leader != nil:
	case m.head == m.final:
		rest = m.Params.IdleInterval.Duration()
	case m.head.certificate.Step() == 4:
		rest = 2 * m.voteDelay() // Its final votes are on their way. If they fail, a new round must finalize it.
	}
	return m.reached(max(r.enteredAt+rest, m.pace.earliestStart()))
}
