package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

// signed is the votes for one ballot.
type signed struct {
	votes []*block.Vote
	seats []agreement.Seat
}

func (s signed) weight() sortition.Weight { return weigh(s.seats) }

func weigh(seats []agreement.Seat) (weight sortition.Weight) {
	for _, s := range seats {
		weight += s.Weight
	}
	return weight
}

// plot is what the adversary knows and has signed in one contest. Its tactic is nil if it sits it out.
type plot struct {
	*adversary
	contest *contest
	tactic  tactic
	honest  map[base.Step][]*cause
	own     map[block.Ballot]signed
	hoarded []base.Step // Those of which it has kept a certificate.
}

// cause is a ballot that honest hosts have cast.
type cause struct {
	block.Ballot
	signed
}

// The methods of a tactic that it leaves out do nothing.
func (p *plot) open()                          {}
func (p *plot) proposed(*block.Proposal)       {}
func (p *plot) cast(*host, block.Ballot)       {}
func (p *plot) beforeTimeout(*host, base.Step) {}

func (p *plot) count(b block.Ballot, s signed) {
	i := slices.IndexFunc(p.honest[b.Step], func(c *cause) bool { return c.Ballot == b })
	if i < 0 {
		i, p.honest[b.Step] = len(p.honest[b.Step]), append(p.honest[b.Step], &cause{Ballot: b})
	}
	c := p.honest[b.Step][i]
	c.votes, c.seats = append(c.votes, s.votes...), append(c.seats, s.seats...)
}

// sign returns the votes of all malicious users who are selected.
func (p *plot) sign(b block.Ballot) signed {
	s, done := p.own[b]
	if !done {
		for _, key := range p.copies {
			if v, seat := key.Vote(p.contest.lottery, b); v != nil {
				s.votes, s.seats = append(s.votes, v), append(s.seats, seat)
			}
		}
		p.own[b] = s
	}
	return s
}

func (p *plot) votes(b block.Ballot) agreement.Message {
	return agreement.Message{Votes: p.sign(b).votes}
}

// certificate returns what the honest votes for an ending ballot prove together with its own,
// if they reach the threshold.
func (p *plot) certificate(b block.Ballot) (block.Certified, bool) {
	honest := p.honest[b.Step][slices.IndexFunc(p.honest[b.Step], func(c *cause) bool { return c.Ballot == b })]
	// A host that crashed after signing has signed again, and counts once.
	byVoter := func(x, y *block.Vote) int { return x.Voter.Compare(y.Voter) }
	votes := slices.SortedStableFunc(slices.Values(slices.Concat(p.sign(b).votes, honest.votes)), byVoter)
	votes = slices.CompactFunc(votes, func(x, y *block.Vote) bool { return x.Voter == y.Voter })
	if weigh(p.contest.lottery.CheckVotes(votes)) < p.config.Params.Threshold {
		return block.Certified{}, false
	}
	if b.Bit == 0 {
		return block.Certified{Header: p.chain.nodes[b.Value].header, Certificate: votes}, true
	}
	return block.Certified{Header: p.contest.parent.asTip().Empty(), Certificate: votes}, true
}

// leaders returns the malicious users whose priorities beat every honest one.
func (p *plot) leaders() []proposer {
	all := p.contest.proposers
	if i := slices.IndexFunc(all, func(q proposer) bool { return !q.malicious }); i >= 0 {
		return all[:i]
	}
	return all
}

// offer is one of the adversary's blocks.
type offer struct {
	*node
	agreement.Message
}

// propose makes a block that differs from any other of the user's, and withholds its payset until it is released.
func (p *plot) propose(u keys.User, overdraft base.Amount) (o offer, ok bool) {
	payset := p.pending(p.contest.parent)
	payset.Count, payset.Note, payset.Overdraft = p.dice.Uint64N(payset.Count+1), p.dice.Uint64(), overdraft
	key := p.copies[slices.Index(p.users, u)]
	proposal, _ := key.Propose(p.contest.lottery, p.contest.parent.asTip(), func(h *block.Header) {
		o.node = p.fill(h, payset)
	})
	o.Proposals = []*block.Proposal{proposal}
	return o, proposal != nil
}

// show sends a host an offer after a delay, with its payset if that is released.
func (p *plot) show(h *host, delay Time, o offer) {
	p.after(delay, func() {
		p.serve(h, o.node)
		p.tellNow(h, o.Message)
	})
}
