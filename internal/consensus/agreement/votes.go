package agreement

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

const (
	// Tallies are kept for this many steps before and after the current one.
	stepsBehind, stepsAhead base.Step = 32, 8
	// A voter's first votes in a step are relayed, and a few more are counted (rule 2).
	relayedPerVoter, countedPerVoter = 2, 8
	// votesPerCheck is large enough to verify well as a batch, and small enough to stop near a threshold.
	votesPerCheck = 128
)

// receiveVotes takes votes in runs that share a branch and a step.
func (m *Machine) receiveVotes(from Peer, votes []*block.Vote) {
	for len(votes) > 0 {
		n := 1
		for n < min(len(votes), votesPerCheck) && votes[n].Slot == votes[0].Slot && votes[n].Prev == votes[0].Prev {
			n++
		}
		if !m.receiveRun(from, votes[:n]) {
			return
		}
		votes = votes[n:]
	}
}

// receiveRun verifies and counts the votes that can still matter. It returns false at a forgery.
func (m *Machine) receiveRun(from Peer, run []*block.Vote) bool {
	first := run[0]
	if first.Step.IsOvertime() {
		return m.receiveOvertime(from, run)
	}
	if first.Step == base.StepPropose || first.Round < m.round.number && first.Step != base.StepFinal {
		return true
	}
	c := m.contestFor(from, first.Round, first.Prev, Message{Votes: run})
	if c == nil {
		return true
	}
	fresh, seats, genuine := m.verify(from, c.lottery, run, func(v *block.Vote) bool { return m.matters(c, v) })
	if len(fresh) > 0 {
		m.count(c, from, fresh, seats)
	}
	return genuine
}

// verify returns the votes that matter with their seats, or none and false if one is forged.
func (m *Machine) verify(
	from Peer, lottery Lottery, run []*block.Vote, matters func(*block.Vote) bool,
) (fresh []*block.Vote, seats []Seat, genuine bool) {
	for _, v := range run {
		if matters(v) {
			fresh = append(fresh, v)
		}
	}
	if len(fresh) > 0 {
		seats = lottery.CheckVotes(fresh)
	}
	for i, v := range fresh {
		if seats[i].Weight == 0 || v.Check() != nil {
			m.do(Reject{from, fmt.Errorf("%s: the vote of %s is invalid", v.Slot, v.Voter)})
			return nil, nil, false
		}
	}
	return fresh, seats, true
}

// contestFor returns the contest that a message belongs to. If that cannot be known yet, it holds the message.
func (m *Machine) contestFor(from Peer, r base.Round, prev base.Digest, msg Message) *contest {
	parent := m.links[prev]
	if parent != nil && parent.Round+1 != r {
		return nil
	}
	if parent == nil {
		if r <= m.final.Round {
			return nil
		}
		m.missBranch(from, r, false)
	} else if c := m.contestOn(parent); c != nil {
		return c
	} else if !m.opens(parent) {
		m.missBranch(from, r, true)
	}
	m.hold(from, r, msg)
	return nil
}

// hold keeps a message of round r for later, unless that is too far ahead.
func (m *Machine) hold(from Peer, r base.Round, msg Message) {
	if from == Self || r <= m.round.number+heldRounds {
		m.held.hold(from, msg)
	}
}

// matters reports whether a vote could change anything, and so is worth verifying.
func (m *Machine) matters(c *contest, v *block.Vote) bool {
	if v.Step == base.StepFinal {
		if l := m.links[v.Value]; l != nil && m.isFinal(l) {
			return false
		}
	} else if !m.tallies(v.Step) {
		return !m.isProtocol1() && v.Step > m.round.step && m.round.scouts.news(v)
	}
	t := c.votesOf(v.Step)
	// Protocol 1 needs every vote, since it takes fractions of those received.
	if !m.isProtocol1() && t.backing(&v.Ballot) >= m.Params.Threshold {
		return false
	}
	return m.admits(t, v, t.recordOf(v))
}

// tallies reports whether votes are counted for a step of the current round.
func (m *Machine) tallies(s base.Step) bool {
	if m.isProtocol1() {
		return s <= m.Params.BinarySteps+3
	}
	return m.round.counts(s)
}

// admits bounds what one voter can make a tally hold, but never at the cost of a threshold.
func (m *Machine) admits(t *tally, v *block.Vote, r record) bool {
	if r.sameBallot {
		return false
	}
	return r.votes < countedPerVoter || !r.sameBit || v.Bit == 0 && t.of(v.Value).zeros >= m.Params.Half()
}

// voted counts this host's own votes, which need no verifying.
func (m *Machine) voted(e Voted) {
	first := e.Votes[0]
	m.do(Relay{Self, Message{Votes: e.Votes}})
	if first.Step.IsOvertime() {
		if n, known := m.nominee(first.Round, first.Value); known {
			m.countOvertime(n, Self, e.Votes, e.Seats)
		}
		return
	}
	parent := m.links[first.Prev]
	if parent != nil && parent.contest != nil && (first.Round == m.round.number || first.Step == base.StepFinal) {
		m.count(parent.contest, Self, e.Votes, e.Seats)
	}
}

// count adds valid votes of one step to a contest, relays them, and sees whether they end it.
func (m *Machine) count(c *contest, from Peer, votes []*block.Vote, seats []Seat) {
	step := votes[0].Step
	if step != base.StepFinal {
		m.round.scouts.note(m.round.step, votes, seats)
		if !m.tallies(step) {
			return
		}
	}
	for _, certificate := range m.addVotes(c.tallies, from, votes, seats) {
		m.conclude(c, certificate)
	}
}

// addVotes adds valid votes to their step's tally and relays them. It returns the certificates that they complete.
func (m *Machine) addVotes(all tallies, from Peer, votes []*block.Vote, seats []Seat) (decided []block.Certificate) {
	t := all[votes[0].Step]
	if t == nil {
		t = new(tally)
		all[votes[0].Step] = t
	}
	relay := make([]*block.Vote, 0, len(votes))
	for i, v := range votes {
		r := t.recordOf(v)
		if !m.admits(t, v, r) {
			continue
		}
		short := t.backing(&v.Ballot) < m.Params.Threshold
		t.add(v, seats[i], r)
		if short && t.backing(&v.Ballot) >= m.Params.Threshold && ends(m.Params, &v.Ballot) {
			decided = append(decided, t.backers(&v.Ballot))
		}
		if r.votes < relayedPerVoter {
			relay = append(relay, v)
		}
		if m.Observer != nil {
			m.Observer.Counted(v, seats[i].Weight)
		}
	}
	if from != Self && len(relay) > 0 {
		m.do(Relay{from, Message{Votes: relay}})
	}
	m.sendDisputed(t)
	return decided
}

// sendDisputed passes on the votes of self-contradicting voters once they are part of a
// threshold: gossip may have dropped them, and without them others would fall behind (rule 2).
func (m *Machine) sendDisputed(t *tally) {
	var needed []*block.Vote
	t.disputed = slices.DeleteFunc(t.disputed, func(i int) bool {
		v := t.votes[i].Vote
		if t.backing(&v.Ballot) < m.Params.Threshold {
			return false
		}
		needed = append(needed, v)
		return true
	})
	if len(needed) > 0 {
		m.do(Send{Everyone, Message{Votes: needed}})
	}
}
