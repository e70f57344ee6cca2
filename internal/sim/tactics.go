package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/block"
	"github.com/allot-ledger/allot/internal/genesis"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
	"github.com/allot-ledger/allot/sortition"
)

// equivocator shows hosts two blocks when he leads, one of them now and then with money that
// nobody has. As a voter he tells each host that he agrees with it.
type equivocator struct{ *plot }

func (t equivocator) open() {
	if len(t.leaders()) == 0 {
		return
	}
	var overdraft base.Amount
	if t.dice.oneIn(4) {
		overdraft = 1
	}
	one, ok := t.propose(t.leaders()[0].user, 0)
	other, _ := t.propose(t.leaders()[0].user, overdraft)
	if !ok {
		return
	}
	one.servedFrom, other.servedFrom = t.now, t.now
	for _, h := range t.hosts {
		t.show(h, 0, pick(t.dice, []offer{one, other}))
	}
}

func (t equivocator) cast(h *host, b block.Ballot) { t.tell(h, 0, t.votes(b)) }

// withholder sends his proposal, its payset and his votes late, and only to some. When his votes
// complete a certificate he keeps it, helps the hosts on towards another, and releases it afterwards.
type withholder struct {
	*plot
	hoarded map[base.Step]bool
}

func (t *withholder) open() {
	t.hoarded = map[base.Step]bool{}
	if len(t.leaders()) == 0 {
		return
	}
	if o, ok := t.propose(t.leaders()[0].user, 0); ok {
		if !t.dice.oneIn(4) {
			o.servedFrom = t.now + t.dice.upTo(2*t.config.Params.BlockDelay.Duration())
		}
		for _, h := range t.hosts {
			t.show(h, t.dice.upTo(4*t.lambda), o)
		}
	}
}

func (t *withholder) cast(h *host, b block.Ballot) {
	if !isEnding(b) {
		if !t.dice.oneIn(8) {
			t.tell(h, t.dice.upTo(4*t.lambda), t.votes(b))
		}
		return
	}
	// He lets the empty block be certified once he has a certificate for the other in hand.
	if b.Bit == 1 && len(t.hoarded) > 0 {
		t.tell(h, 0, t.votes(b))
		return
	}
	honest := t.honest[b.Step][slices.IndexFunc(t.honest[b.Step], func(c *cause) bool { return c.Ballot == b })]
	if own := t.sign(b); !t.hoarded[b.Step] && honest.weight+own.weight >= t.config.Params.Threshold {
		t.hoarded[b.Step] = true
		t.release(h, b, slices.Concat(own.votes, honest.votes))
	}
}

// release hands a certificate to one host, as its votes or whole: soon if that host is cut off from the last voter, else late.
func (t *withholder) release(voter *host, b block.Ballot, votes block.Certificate) {
	// A host that crashed after signing may have signed again.
	slices.SortStableFunc(votes, func(x, y *block.Vote) int { return x.Voter.Compare(y.Voter) })
	msg := agreement.Message{Votes: votes}
	if t.dice.oneIn(2) {
		header := t.contest.parent.asTip().Empty()
		if b.Bit == 0 {
			header = t.chain.nodes[b.Value].header
		}
		votes = slices.CompactFunc(votes, func(x, y *block.Vote) bool { return x.Voter == y.Voter })
		msg = agreement.Message{Chain: []block.Certified{{Header: header, Certificate: votes}}}
	}
	for _, i := range t.dice.Perm(len(t.hosts)) {
		if h := t.hosts[i]; t.reaches(h) && !t.weather.connects(voter, h) {
			t.tell(h, t.dice.upTo(8*t.lambda), msg)
			return
		}
	}
	t.tell(pick(t.dice, t.hosts), t.dice.between(0, 32*t.lambda>>t.dice.IntN(3)), msg)
}

// isEnding reports whether a threshold of such ballots would certify a block.
func isEnding(b block.Ballot) bool {
	return b.Step == base.StepFinal || b.Step >= 4 && (b.Step%3 == 1 && b.Bit == 0 && !b.Value.IsZero() || b.Step%3 == 2 && b.Bit == 1)
}

// splitter keeps the honest hosts divided for as long as the coin lets him. In each step a
// majority of them, with his votes, makes a threshold. He shows those votes to some hosts at the
// last moment, so that they follow the threshold while the others time out and vote the opposite.
type splitter struct {
	*plot
	offer offer
	order []int // Each host's place in the line of those whom he shows things.
}

func (t *splitter) open() {
	t.order = t.dice.Perm(len(t.hosts))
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

// majority is enough hosts to make a threshold with his help, and too few without.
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
	lead := slices.MaxFunc(causes, func(a, b *cause) int { return int(a.weight) - int(b.weight) }).Ballot
	// The next step's time-out gives a fixed bit, and he wants the majority on the other one.
	flips := step > 4 && step%3 == 1
	if pushed := inMajority == (step == 3 || flips); pushed && !isEnding(lead) {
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

// grinder chooses the next seed when he leads: by one of his leading proposers' blocks, by the
// empty block, or by leaving the round to the honest leader. He takes the seed that gives him the
// least priority next, since he cannot know the honest users'.
type grinder struct{ *plot }

func (t grinder) proposed(honest *block.Proposal) {
	leaders := t.leaders()
	if len(leaders) == 0 || len(leaders) == len(t.contest.proposers) || t.contest.proposers[len(leaders)].user != keys.UserOf(honest.Proposer) {
		return
	}
	var chosen offer
	least := t.prospect(honest.Seed)
	for i, leader := range leaders {
		o, ok := t.propose(leader.user, 0)
		if !ok {
			continue
		}
		if i == 0 { // A block whose payset never comes leaves the round empty.
			if p := t.prospect(t.contest.parent.asTip().Empty().Seed); p.Less(least) {
				chosen, least = o, p
			}
		}
		if p := t.prospect(o.header.Seed); p.Less(least) {
			chosen, least, o.servedFrom = o, p, t.now
		}
	}
	if chosen.node != nil {
		for _, h := range t.hosts {
			t.show(h, 0, chosen)
		}
	}
}

// prospect returns his least priority in the next round, if this one ends with the given seed.
func (t grinder) prospect(seed block.Seed) sortition.Priority {
	parent := t.contest.parent
	next := t.lottery(parent.round()+2, parent, seed)
	least := sortition.Rank(sortition.Output{}, 0)
	for _, u := range t.users {
		if seat := next.Draw(u, base.StepPropose); seat.Weight > 0 && t.config.Priority(seat).Less(least) {
			least = t.config.Priority(seat)
		}
	}
	return least
}

// babbler signs nonsense: any bit and value, in steps far ahead, for blocks that do not exist.
// Some of what he sends is altered after signing, or claims to be an honest user's.
type babbler struct{ *plot }

func (t babbler) cast(_ *host, b block.Ballot) {
	switch t.dice.IntN(4) {
	case 0:
		b.Value = base.Digest{byte(t.dice.IntN(16))}
	case 1:
		b.Step = pick(t.dice, []base.Step{2, 3, 4, 5, 6, 7, 8, 13, 40, base.StepFinal})
	}
	if b.Bit = block.Bit(t.dice.IntN(2)); b.Check() != nil {
		b.Bit = 0
	}
	msg := t.votes(b)
	if len(msg.Votes) > 0 && t.dice.oneIn(8) {
		forged := *msg.Votes[0]
		switch t.dice.IntN(3) {
		case 0:
			forged.Voter = keys.User(0).Address()
		case 1:
			forged.Value[0]++
		default:
			forged.Round, forged.Prev[0] = forged.Round+base.Round(t.dice.IntN(4)), forged.Prev[0]+1
		}
		msg.Votes = []*block.Vote{&forged}
	}
	t.tell(pick(t.dice, t.hosts), t.dice.upTo(4*t.lambda), msg)
}

func (w *world) firstTable() money.Table {
	first := w.book.Genesis()
	return money.Table{Book: w.book, State: &first}
}

// corruptSpeakers takes over users the moment that they speak, while the budget lasts. He copies
// each one's disk, and tries to sign something else for the same step with it.
func (a *adversary) corruptSpeakers(h *host, msg agreement.Message) {
	votes := msg.Votes
	if len(msg.Proposals) > 0 {
		votes = []*block.Vote{msg.Proposals[0].Vote()}
	}
	table, c := a.firstTable(), a.chain.nodes[votes[0].Prev].next
	for _, v := range votes {
		u := keys.UserOf(v.Voter)
		// The round's leader is the prize. Voters are taken slowly, so that some budget is left for later leaders.
		leads := v.Step == base.StepPropose && c.proposers[0].user == u
		if stake := table.Stake(u); stake > 0 && stake <= a.budget && (leads || a.dice.oneIn(64)) {
			key, other := h.keys.Copy(u), v.Ballot
			other.Value[0]++
			if again, _ := key.Vote(c.lottery, other); again != nil {
				a.fail(KeyNotErased, "the disk of host %d signed a second time for user %d in %s", h.id, u, v.Slot)
			}
			a.budget, a.taken[u] = a.budget-stake, true
			a.users, a.copies = append(a.users, u), append(a.copies, key)
			a.result.Corrupted++
		}
	}
}
