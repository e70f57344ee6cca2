package agreement

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// resentSteps is how many past steps' votes a late host sends again: one loop of BBA★.
const resentSteps base.Step = 3

// recovery makes up for lost messages.
type recovery struct {
	headless []headless

	fetching   base.Digest
	fetchAgain Time

	asks         []Ask // One for each peer, so that a peer who never answers takes nobody's turn.
	askAt, asked Time
	hasAsked     bool
}

// headless is a certificate for a block whose header has not arrived.
type headless struct {
	contest *contest
	votes   block.Certificate
}

func (h headless) hash() base.Digest { return h.votes[0].Value }

// awaitsHeader reports whether a contest is decided, so that voting on would only forfeit the final vote.
func (m *Machine) awaitsHeader(c *contest) bool {
	return slices.ContainsFunc(m.recovery.headless, func(h headless) bool { return h.contest == c })
}

// missBranch notes that a peer spoke of round r on a branch that this host lacks, or lacks the proof for.
// If the votes that it needs are most likely just behind, it waits for them first.
func (m *Machine) missBranch(from Peer, r base.Round, justBehind bool) {
	if from == Self {
		return
	}
	f, ask, at := &m.recovery, Ask{from, m.final.Round}, m.now
	if r <= m.final.Round+1 {
		ask.After = m.root.Round // Its branch left ours below a final block.
	}
	if justBehind || r == m.round.number+1 {
		at += m.voteDelay()
	}
	if f.hasAsked {
		at = max(at, f.asked+m.voteDelay())
	}
	if i := slices.IndexFunc(f.asks, func(a Ask) bool { return a.Peer == from }); i >= 0 {
		f.asks[i].After = min(f.asks[i].After, ask.After)
	} else if len(f.asks) < heldPeers {
		f.asks = append(f.asks, ask)
	}
	f.askAt = min(f.askAt, at)
}

// recover asks for missing branches, and repeats the latest news while a round is late (rule 3).
func (m *Machine) recover() {
	f := &m.recovery
	if f.askAt != Never && m.reached(f.askAt) {
		for _, ask := range f.asks {
			m.do(ask)
		}
		f.asks, f.askAt, f.asked, f.hasAsked = nil, Never, m.now, true
	}
	_, r := m.current()
	if !r.started || !m.reached(r.resendAt) {
		return
	}
	r.resends++
	r.resendAt = m.now + m.Params.VoteDelay.Duration()<<min(r.resends, 3)
	m.reached(r.resendAt)
	m.do(Send{Everyone, m.latest()})
	m.do(Ask{Anyone, m.final.Round})
	if c := m.head.contest; c != nil && c.leader != nil && c.leader.verdict == checking && r.step == 2 {
		c.leader.verdict = unchecked
		m.pursue(c)
	}
}

// goodRound is how long a round takes at most when all goes well and paysets are small.
func (m *Machine) goodRound() Time {
	if m.isProtocol1() {
		return 8*m.voteDelay() + m.blockDelay()
	}
	return 5 * m.voteDelay()
}

// greet brings a new neighbour and this host up to date with each other.
func (m *Machine) greet(peer Peer) {
	if msg := m.latest(); !msg.IsEmpty() {
		m.do(Send{peer, msg})
	}
	m.do(Ask{peer, m.final.Round})
}

// latest returns the last certificate and the recent messages of the current round.
func (m *Machine) latest() (msg Message) {
	add := func(t *tally) {
		for _, v := range t.votes {
			msg.Votes = append(msg.Votes, v.Vote)
		}
	}
	if len(m.head.certificate) > 0 {
		msg.Chain = []block.Certified{m.head.certified()}
	}
	if m.head != m.final && m.head.parent.contest != nil {
		add(m.head.parent.contest.votesOf(base.StepFinal))
	}
	for _, c := range m.round.contests {
		if c.leader != nil && m.round.step <= 4 {
			msg.Proposals = append(msg.Proposals, c.leader.Proposal)
		}
		for s := m.round.step - min(m.round.step, resentSteps); s <= m.round.step+1; s++ {
			add(c.votesOf(s))
		}
	}
	if o := m.overtime; o != nil && m.head != m.final {
		for s := o.step - resentSteps; s <= o.step+1; s++ {
			add(o.votesOf(s))
		}
	}
	for _, h := range m.recovery.headless {
		msg.Votes = append(msg.Votes, h.votes...)
	}
	return msg
}
