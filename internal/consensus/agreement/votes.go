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
	if first.Step == base.StepPropose || first.Round < m.round.number && first.Step != base.StepFinal {
		return true
	}
	c := m.contestFor(from, first.Round, first.Prev, Message{Votes: run})
	if c == nil {
		return true
	}
	var fresh []*block.Vote
	for _, v := range run {
		if m.matters(c, v) {
			fresh = append(fresh, v)
		}
	}
	if len(fresh) == 0 {
		return true
	}
	seats := c.lottery.CheckVotes(fresh)
	for i, v := range fresh {
		if seats[i].Weight == 0 || v.Check() != nil {
			m.do(Reject{from, fmt.Errorf("%s: the vote of %s is invalid", v.Slot, v.Voter)})
			return false
		}
	}
	m.count(c, from, fresh, seats)
	return true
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
		m.missBranch(from, r)
	} else if c := m.contestOn(parent); c != nil {
		return c
	}
	if from == Self || r <= m.round.number+heldRounds {
		m.held.hold(from, msg)
	}
	return nil
}

// matters reports whether a vote could change anything, and so is worth verifying.
func (m *Machine) matters(c *contest, v *block.Vote) bool {
	if v.Step == base.StepFinal {
		if l := m.links[v.Value]; l != nil && m.final.follows(l) {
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
	return s <= m.round.step && m.round.step-s <= stepsBehind || s > m.round.step && s-m.round.step <= stepsAhead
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
	t := c.tallies[step]
	if t == nil {
		t = new(tally)
		c.tallies[step] = t
	}
	relay := make([]*block.Vote, 0, len(votes))
	var decided []block.Certificate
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
	for _, votes := range decided {
		m.conclude(c, votes)
	}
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
