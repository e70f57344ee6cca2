package sim

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

var worstPriority = sortition.Rank(sortition.Output{}, 0)

// grinder chooses the next seed when it leads: by one of its leading proposers' blocks, or by the
// empty block. It takes the seed that gives it the least priority next, since it cannot know the honest users'.
type grinder struct {
	*plot
	// stepsAside adds a choice that the paper's analysis leaves out: having seen the best honest
	// proposal's seed, it may say nothing and let that block win.
	stepsAside bool
}

func (t grinder) proposed(honest *block.Proposal) {
	leaders := t.leaders()
	if len(leaders) == 0 || len(leaders) == len(t.contest.proposers) ||
		t.contest.proposers[len(leaders)].user != keys.UserOf(honest.Proposer) {
		return
	}
	var chosen offer
	least := worstPriority
	if t.stepsAside {
		least = t.prospect(honest.Seed)
	}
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

// prospect returns its least priority in the next round, if this one ends with the given seed.
func (t grinder) prospect(seed block.Seed) sortition.Priority {
	parent := t.contest.parent
	next := t.lottery(parent.round()+2, parent, seed)
	least := worstPriority
	for _, u := range t.users {
		if seat := next.Draw(u, base.StepPropose); seat.Weight > 0 && t.config.Priority(seat).Less(least) {
			least = t.config.Priority(seat)
		}
	}
	return least
}
