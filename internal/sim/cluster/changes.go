package cluster

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// vote has the honest operators approve a change, which some may withdraw again. No fee rises above what clients pay.
func (c *cluster) vote(random *rand.Rand) {
	change := fmt.Sprintf("param=min_fee=%d&param=vote_delay_ms=%d", 1+random.IntN(1000), pick(random, 250, 300, 400))
	c.notes.Info("vote", "for", change)
	var asked sync.WaitGroup
	for _, l := range lives(c.honest) {
		queries := pick(random, []string{change}, []string{change}, []string{change}, []string{change, "withdraw=true"})
		if !l.hasLatestRules() {
			continue // The operator's choice would replace their node's approval of those.
		}
		asked.Go(func() {
			for _, query := range queries {
				// It may have no vote, or be cut off.
				_, _ = client.Post[health.Status](l.ctx, l.client, "/allot/v1/upgrade?"+query)
			}
		})
	}
	asked.Wait()
}

// countChanges counts those that take effect, until the run ends.
func (c *cluster) countChanges() {
	for fee := c.genesis.Params.MinFee; sleep(c.ctx, 2*time.Second); {
		if l := c.honest[0].running.Load(); l != nil {
			if p, err := l.client.Params(l.ctx); err == nil && p.MinFee != fee {
				fee = p.MinFee
				c.count(func(r *Report) { r.Changes++ })
			}
		}
	}
}

func (l *life) hasLatestRules() bool { return l.node.Status().Version == rules.Latest }

// awaitLatestRules requires the network to get there, and reports whether it has. Older rules suspend without a cap.
func (c *cluster) awaitLatestRules() bool {
	if !c.poll(patience, every(c.honest, (*life).hasLatestRules)) {
		c.stalled("the network does not reach the latest rules")
		return false
	}
	if c.genesis.Rules() != rules.Latest {
		c.count(func(r *Report) { r.Upgrades = 1 })
	}
	return true
}

// moveOn has all operators restart a network of rules version 1, with nobody left out.
func (c *cluster) moveOn() {
	c.awaitStall(c.members)
	if r := c.history.round(); r > 0 {
		c.fail(fmt.Errorf("round %d is confirmed on rules version 1", r))
	}
	if p, ok := c.propose(c.members[0], nil); ok {
		c.endorse(p, c.members...)
	}
}
