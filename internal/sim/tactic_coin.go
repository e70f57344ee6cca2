package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/sortition"
)

// splitter keeps the honest hosts divided for as long as the coin lets it. In each step a
// majority of them, with its votes, makes a threshold. It shows those votes to some hosts at the
// last moment, so that they follow the threshold while the others time out and vote the opposite.
// In some rounds it leads the majority to a certificate that only it can complete, and hoards it.
type splitter struct {
	*plot
	offer  offer
	hoards bool
	order  []int // Each host's place in the line of those whom it shows things.
}

func (t *splitter) open() {
	t.order, t.hoards = t.dice.Perm(len(t.hosts)), t.dice.oneIn(4)
	if len(t.leaders()) == 0 {
		return
	}
	o, ok := t.propose(t.leaders()[0].user, 0)
	if !ok {
		return
	}
	t.offer, o.servedFrom = o, t.now
	if t.Protocol == genesis.Protocol1 { // Its step 2 does not wait for a payset to be checked.
		for _, h := range t.hosts {
			if t.order[h.id] < t.majority() {
				t.show(h, t.config.Params.BlockDelay.Duration()+t.lambda*3/4, o)
			}
		}
	}
}

func (t *splitter) cast(h *host, b block.Ballot) {
	if t.hoards && isEnding(b) && b.Step != base.StepFinal {
		t.hoard(h, b, 4*t.lambda)
	}
}

// majority is enough hosts to make a threshold with its help, and too few without.
func (t *splitter) majority() int { return (len(t.hosts)*62 + 99) / 100 }

func (t *splitter) beforeTimeout(h *host, step base.Step) {
	inMajority := t.order[h.id] < t.majority()
	if step == 2 {
		if t.offer.node != nil && inMajority && t.reaches(h) && t.Protocol == genesis.Protocol2 {
			h.take(t.offer.node)
			t.tellNow(h, t.offer.Message)
		}
		return
	}
	causes := t.honest[step-1]
	if len(causes) == 0 || !t.timesOut(h, step) {
		return
	}
	lead := slices.MaxFunc(causes, func(a, b *cause) int { return int(a.weight()) - int(b.weight()) }).Ballot
	// The next step's time-out gives a fixed bit, and it wants the majority on the other one.
	flips := step > 4 && step%3 == 1
	if pushed := inMajority == (step == 3 || flips || step == 4 && t.hoards); pushed && !isEnding(lead) {
		t.tellNow(h, t.votes(lead))
	} else if flips {
		t.tilt(h, lead)
	}
}

// timesOut tells a step's own timer from the host's others: no step times out within 2λ of its last vote.
func (t *splitter) timesOut(h *host, step base.Step) bool {
	wait := 2 * t.lambda
	if step == 3 && t.Protocol == genesis.Protocol2 {
		wait = t.config.Params.BlockDelay.Duration() + t.lambda/2
	}
	return t.now >= h.castAt+wait
}

// tilt shows a host one malicious vote, if that one's priority turns the coin against the pushed bit.
func (t *splitter) tilt(h *host, pushed block.Ballot) {
	lottery, against := t.contest.lottery, pushed
	against.Bit ^= 1
	votes := t.sign(against).votes
	var best []*block.Vote
	var least sortition.Priority
	for i, seat := range lottery.CheckVotes(votes) {
		if p := t.config.Priority(seat); block.Bit(p.Coin()) == against.Bit && (best == nil || p.Less(least)) {
			best, least = votes[i:i+1], p
		}
	}
	t.tellNow(h, agreement.Message{Votes: best})
}
