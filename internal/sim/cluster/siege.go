package cluster

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/node"
)

// splitTime is how long the villain votes on both sides. It is enough for several rounds that go badly.
const splitTime = 30 * time.Second

// siege has the villain try to have honest voters suspended, and then to fork the rest. It keeps the second and
// third smallest hosts for the fork. The others go from the largest down, or the smallest goes first.
func (c *cluster) siege(random *rand.Rand) {
	up := lives(c.honest)
	if c.Absence == 0 || len(up) < 3 {
		return
	}
	turnout, shares := up[0].node.Status().Turnout, map[*host]float64{}
	for _, h := range c.honest {
		shares[h] = shareOf(turnout, c.votersOf(h)...)
	}
	ranked := slices.SortedFunc(slices.Values(c.honest), func(a, b *host) int {
		return cmp.Compare(shares[b], shares[a])
	})
	large, smallest := ranked[:len(ranked)-3], ranked[len(ranked)-1:]
	targets := pick(random, slices.Concat(large, smallest), slices.Concat(smallest, large))
	c.besiege(random, targets, base.Round(random.IntN(3))*c.Absence)
}

// besiege cuts off one target after another, each as soon as the network can spare it. It
// waits for each suspension for some more rounds than that should take, and then splits the rest.
func (c *cluster) besiege(random *rand.Rand, targets []*host, more base.Round) {
	if !c.awaitLatestRules() {
		return
	}
	c.count(func(r *Report) { r.Sieges++ })
	c.evil.pose(true)
	defer c.evil.pose(false)
	witness := except(c.honest, targets...)[0].running.Load()
	if witness == nil {
		return
	}
	var exiled []*voter
	rest := c.honest
	for _, h := range targets {
		own := c.votersOf(h)
		if !witness.canSpare(slices.Concat(exiled, own)) {
			break
		}
		c.notes.Info("the villain cuts a host off", "name", h.name)
		c.count(func(r *Report) { r.Exiles++ })
		c.cables.move(exile, h)
		exiled, rest = append(exiled, own...), except(rest, h)
		witness.pollRounds(witness.absenceOf(own)+more, func() bool { return witness.areOut(own) })
	}
	witness.countRemovals(exiled)
	c.voteTwice(random, shuffled(random, rest))
	c.reunite(random)
	c.mend(random)
}

// voteTwice splits hosts in two, of which one half has the villain and the other a copy of it.
// Each gets one of two rival payments.
func (c *cluster) voteTwice(random *rand.Rand, hosts []*host) {
	original := c.evil.host.running.Load()
	if original == nil {
		return
	}
	_ = original.resume() // A forgery may have stopped its key.
	here, there := hosts[:len(hosts)/2], hosts[len(hosts)/2:]
	c.notes.Info("the villain votes on both sides")
	c.cables.move(island, c.twin)
	c.cables.move(island, there...)
	if err := c.twin.restore(original.backUp()); err != nil {
		c.fail(fmt.Errorf("copying the villain: %w", err))
		return
	}
	c.twin.boot(random, (*node.Node).TrustCopiedKeys)
	first, second := c.rivals(c.draft(c.payer, c.payees[0], 1), c.draft(c.payer, c.payees[1], 1))
	offer(first, here)
	offer(second, there)
	sleep(c.ctx, splitTime)
	c.twin.shutDown()
}
