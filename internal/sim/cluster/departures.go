package cluster

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// depart has one or two hosts that the network can spare vanish in turn, until they are suspended or evicted.
func (c *cluster) depart(random *rand.Rand) {
	c.leave(random, shuffled(random, c.honest), pick(random, 1, 1, 2))
}

// leave takes the first so many of some hosts that can be spared. Then they return.
func (c *cluster) leave(random *rand.Rand, candidates []*host, most int) {
	if !c.awaitLatestRules() {
		return
	}
	var gone []*voter
	for _, h := range candidates {
		own, rest := c.votersOf(h), lives(except(c.honest, h))
		if most == 0 || len(own) == 0 || len(rest) == 0 || !rest[0].canSpare(slices.Concat(gone, own)) {
			continue
		}
		most--
		gone = append(gone, own...)
		c.notes.Info("departure", "of", h.name)
		sleep(c.ctx, between(random, time.Millisecond, time.Second))
		vanish(h)
		rest[0].awaitRemoval(own)
	}
	c.reunite(random)
	c.mend(random)
}

// awaitRemoval waits for the ledger to suspend voters who are gone, and has those evicted whom the status names.
func (l *life) awaitRemoval(gone []*voter) {
	const noticeRounds = 40 // In which a node finds a voter silent.
	toEvict := func() []*voter {
		listed := l.node.Status().ToEvict
		return slices.DeleteFunc(slices.Clone(gone), func(v *voter) bool {
			return !slices.ContainsFunc(listed, func(named health.Voter) bool { return named.Address == v.address })
		})
	}
	if l.pollRounds(noticeRounds, func() bool { return len(toEvict()) > 0 }) {
		if !l.tolerates(l.votersOn(l.honest, health.Voting)) {
			return
		}
		for _, v := range toEvict() {
			l.evict(v)
		}
	} else if l.Absence == 0 {
		return // The usual absence outlasts a run.
	}
	l.pollRounds(l.absenceOf(gone), func() bool { return l.areOut(gone) })
	l.countRemovals(gone)
}

// evict has all operators who are there approve. So does the villain, who gains by it.
func (c *cluster) evict(v *voter) {
	c.notes.Info("eviction", "of", v.address)
	var asked sync.WaitGroup
	for _, l := range lives(c.members) {
		asked.Go(func() {
			// It may have no say.
			_, _ = client.Post[health.Eviction](l.ctx, l.client, "/allot/v1/eviction?voter="+v.address.String())
		})
	}
	asked.Wait()
}

// countRemovals counts those of some voters who are suspended or evicted.
func (l *life) countRemovals(voters []*voter) {
	for _, s := range l.node.Status().Suspended {
		switch {
		case !slices.ContainsFunc(voters, func(v *voter) bool { return v.address == s.Address }):
		case s.Evicted:
			l.count(func(r *Report) { r.Evictions++ })
		default:
			l.count(func(r *Report) { r.Suspensions++ })
		}
	}
}
