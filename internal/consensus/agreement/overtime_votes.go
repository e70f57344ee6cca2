package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// nominee is a block for which votes of overtime can be cast.
type nominee struct {
	header   block.Header
	hash     base.Digest
	contest  *contest // Of its round, whose lottery overtime uses too.
	priority sortition.Priority
	rank     base.Overtime
}

// nominee finds a certified block of round r that follows the last final one. Only the head's round has any.
func (m *Machine) nominee(r base.Round, hash base.Digest) (nominee, bool) {
	l := m.links[hash]
	if l == nil || l.Round != r || r != m.head.Round || l == m.final || !l.follows(m.final) {
		return nominee{}, false
	}
	n := nominee{header: l.Header, hash: hash, contest: m.contestOn(l.parent), priority: l.priority, rank: l.rank()}
	return n, n.contest != nil
}

// receiveOvertime is receiveRun for a step of overtime.
func (m *Machine) receiveOvertime(from Peer, run []*block.Vote) bool {
	r, hash := run[0].Round, run[0].Prev
	if r <= m.final.Round || r < m.head.Round {
		return true
	}
	n, known := m.nominee(r, hash)
	if !known {
		if m.links[hash] == nil {
			m.missBranch(from, r, r == m.round.number)
			m.hold(from, r, Message{Votes: run})
		}
		return true
	}
	// Only a gate has overtime, unless the voters whom this host follows are making a switch.
	if !m.isGate(m.links[hash]) && !m.isFollowing() {
		return true
	}
	o := m.overtimeOfHead()
	fresh, seats, genuine := m.verify(from, n.contest.lottery, run, func(v *block.Vote) bool {
		if !o.counts(v.Step) {
			return v.Step > o.step && o.scouts.news(v)
		}
		t := o.votesOf(v.Step)
		return t.backing(&v.Ballot) < m.Params.Threshold && m.admits(t, v, t.recordOf(v))
	})
	if len(fresh) > 0 {
		m.countOvertime(n, from, fresh, seats)
	}
	return genuine
}

// countOvertime adds valid votes of one step for one block. It keeps up with the voters (rule 3)
// even if this host casts no vote here, so that it goes on relaying theirs.
func (m *Machine) countOvertime(n nominee, from Peer, votes []*block.Vote, seats []Seat) {
	o := m.overtimeOfHead()
	o.scouts.note(o.step, votes, seats)
	if ahead := o.scouts.position(m.Params, n.contest.lottery.Total()); ahead >= o.step+2 {
		m.moveOvertime(o, ahead)
	}
	if !o.counts(votes[0].Step) {
		return
	}
	for _, certificate := range m.addVotes(o.tallies, from, votes, seats) {
		m.certify(n.contest, block.Certified{Header: n.header, Certificate: certificate}, n.priority)
	}
}
