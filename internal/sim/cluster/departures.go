package cluster

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// leastStaying is the share below which operators do not restart. With less, the villain and those who
// vanished could have made a block final alone, or the villain would hold too much afterwards.
const leastStaying = 0.39

// vote has the honest operators approve a change, which some may withdraw again. No fee rises above what clients pay.
func (c *cluster) vote(random *rand.Rand) {
	change := fmt.Sprintf("param=min_fee=%d&param=vote_delay_ms=%d", 1+random.IntN(1000), pick(random, 250, 300, 400))
	c.notes.Info("vote", "for", change)
	var asked sync.WaitGroup
	for _, l := range c.lives(c.honest) {
		queries := pick(random, []string{change}, []string{change}, []string{change}, []string{change, "withdraw=true"})
		asked.Go(func() {
			for _, query := range queries {
				_, _ = client.Post[health.Status](l.ctx, l.client, "/allot/v1/upgrade?"+query) // It may have no vote, or be cut off.
			}
		})
	}
	asked.Wait()
}

func (c *cluster) lives(hosts []*host) (up []*life) {
	for _, h := range hosts {
		if l := h.running.Load(); l != nil {
			up = append(up, l)
		}
	}
	return up
}

// depart has hosts vanish in the middle of a round, until they are suspended or the others have restarted
// the network. No other fault runs meanwhile: operators who restart beside a partition make two ledgers.
func (c *cluster) depart(random *rand.Rand) { c.leave(random, 1+random.IntN(len(c.honest)/2)) }

func (c *cluster) leave(random *rand.Rand, gone int) {
	var leaving, staying []*host
	for i, at := range random.Perm(len(c.honest)) {
		if i < gone {
			leaving = append(leaving, c.honest[at])
		} else {
			staying = append(staying, c.honest[at])
		}
	}
	c.notes.Info("departure", "hosts", len(leaving))
	sleep(c.ctx, between(random, time.Millisecond, time.Second))
	for _, l := range c.lives(leaving) {
		l.cutPower()
	}
	for _, h := range leaving {
		h.shutDown()
	}
	rest := c.lives(staying)
	var s health.Status
	c.await(2*time.Minute, func() bool {
		sleep(c.ctx, time.Second)
		s = rest[0].node.Status()
		return len(s.Suspended) > 0 && s.Condition == health.Ready || time.Since(s.FinalTime.Time()) > 20*time.Second
	})
	if s.Condition == health.Stalled {
		c.relaunch(rest, &s)
	} else if len(s.Suspended) > 0 {
		c.count(func(r *Report) { r.Suspensions++ })
	}
	for _, h := range leaving {
		h.boot(random, nil)
	}
}

// relaunch has the remaining operators restart without the silent voters and the villain.
func (c *cluster) relaunch(rest []*life, s *health.Status) {
	query, share := url.Values{}, 0.0
	hasKey := func(voter base.Address) bool {
		return slices.ContainsFunc(rest, func(l *life) bool {
			return slices.ContainsFunc(l.node.Status().Keys, func(k health.Key) bool { return k.Account == voter && k.State == health.Voting })
		})
	}
	for _, v := range s.Outlook.Voters {
		if !hasKey(v.Address) {
			query.Add("without", v.Address.String())
		} else if i := slices.IndexFunc(s.Voters, func(now health.Voter) bool { return now.Address == v.Address }); i >= 0 {
			share += min(v.Share, s.Voters[i].Share)
		}
	}
	if share < leastStaying {
		return
	}
	var plans []health.Restart
	for _, l := range rest {
		plan, err := client.Get[health.Restart](l.ctx, l.client, "/allot/v1/restart?"+query.Encode())
		// Operators who get different hashes, or a key that is on its way to a host that is gone, wait.
		if plans = append(plans, plan); err != nil || plan.Hash != plans[0].Hash || slices.ContainsFunc(plan.Staying, func(s health.Signer) bool { return s.NewKey }) {
			c.notes.Info("no restart", "by", l.name, "error", err)
			return
		}
	}
	c.notes.Info("restart of the network", "round", plans[0].Round, "hash", plans[0].Hash)
	c.restarts.Store(plans[0].Hash, true)
	query.Set("hash", plans[0].Hash.String())
	for _, l := range rest {
		if l.node.Status().Final >= plans[0].Round {
			continue // It has no key, and has followed already.
		}
		if _, err := client.Post[health.Restart](l.ctx, l.client, "/allot/v1/restart?"+query.Encode()); err != nil && l.node.Status().Final < plans[0].Round {
			l.complain(fmt.Errorf("restarting: %w", err))
		}
	}
	c.recoverOn(rest)
	c.count(func(r *Report) { r.Relaunches++ })
}

// recoverOn requires some nodes to make final blocks of their own.
func (c *cluster) recoverOn(lives []*life) {
	if !c.await(patience, func() bool {
		return !slices.ContainsFunc(lives, func(l *life) bool { return l.node.Ready() != nil })
	}) {
		c.stalled("the restarted network makes no block")
	}
}

// consent is every operator's answer when their node asks about a restart. It also counts the changes that take effect.
func (c *cluster) consent() {
	fee := c.genesis.Params.MinFee
	for sleep(c.ctx, 2*time.Second) {
		for _, l := range c.lives(c.hosts) {
			if r := l.node.Status().Restart; r != nil && r.IsComplete() && !r.Consent {
				if _, honest := c.restarts.Load(r.Hash); honest {
					_, _ = client.Post[health.Restart](l.ctx, l.client, "/allot/v1/restart?hash="+r.Hash.String()) // If it fails, the node asks again.
				}
			}
		}
		if l := c.honest[0].running.Load(); l != nil {
			if p, err := l.client.Params(l.ctx); err == nil && p.MinFee != fee {
				fee = p.MinFee
				c.count(func(r *Report) { r.Changes++ })
			}
		}
	}
}
