package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// registration returns the transaction by which a voter takes up keys.
func (c *cluster) registration(v *voter, keys genesis.Keys) txn.Transaction {
	x := c.draft(v.account, base.Address{}, 0)
	x.Type = txn.KeyReg
	x.Keys = &txn.Registration{VoteKey: keys.Vote, SelectionKey: keys.Selection, First: keys.First, Last: keys.Last}
	return x
}

func (l *life) newKey(v *voter) (health.Key, error) {
	return client.Post[health.Key](l.ctx, l.client, "/allot/v1/keys/"+v.address.String())
}

// resume is the operator's word that the node's keys are the latest copies.
func (l *life) resume() error {
	_, err := client.Post[health.Status](l.ctx, l.client, "/allot/v1/resume?now=true")
	return err
}

// rotate has some honest node make a new key for a voter, who registers it. That also moves stake between hosts.
func (c *cluster) rotate(random *rand.Rand) {
	c.rotateTo(random, pick(random, c.voters...), pick(random, c.honest...))
}

// rotateTo returns once the key is made. It does nothing while the voter is rotating already.
func (c *cluster) rotateTo(random *rand.Rand, v *voter, h *host) {
	l := h.running.Load()
	if l == nil || !v.rotating.CompareAndSwap(false, true) {
		return
	}
	key, err := l.newKey(v)
	if err != nil {
		v.rotating.Store(false)
		if !client.IsBusy(err) {
			l.complain(fmt.Errorf("making a key: %w", err))
		}
		return
	}
	c.notes.Info("key rotation", "account", v.address, "to", l.name)
	x := c.registration(v, key.Public)
	o := c.sign(v.account, x)
	c.spawn(&c.workers, random, func(random *rand.Rand) {
		defer v.rotating.Store(false)
		for c.history.roundOf(o.payment) == 0 {
			c.send(random, o)
			if c.history.round() > x.LastValid || !sleep(c.ctx, 2*time.Second) {
				return
			}
		}
		c.count(func(r *Report) { r.Rotations++ })
	})
}

// rejoin has a voter come back by way of a snapshot.
func (c *cluster) rejoin(random *rand.Rand) {
	h := pick(random, c.honest...)
	h.claim(func() {
		c.notes.Info("return by a snapshot", "of", h.name)
		h.shutDown()
		sleep(c.ctx, c.outage(random)/4)
		h.fetchSnapshot(random)
		h.boot(random, nil)
	})
}

// visitTries is how often a visitor trusts a later block.
// While the villain keeps it waiting, the others may drop the snapshot.
const visitTries = 8

// visit has a node with an empty disk start from a snapshot and catch up.
func (c *cluster) visit(random *rand.Rand) {
	h := c.visitor
	h.claim(func() {
		c.notes.Info("visit")
		if err := h.format(); err != nil {
			c.fail(err)
		}
		for range visitTries {
			if h.fetchSnapshot(random) {
				h.boot(random, nil)
				c.catchUp(c.history.round(), h)
				h.shutDown()
				return
			}
		}
	})
}

// fetchSnapshot trusts the latest block, and reports whether that worked. The power may fail on the way.
// Nothing binds peers to have an old snapshot, or to be up, so the operator may have to give up.
func (h *host) fetchSnapshot(random *rand.Rand) bool {
	round, hash := h.history.latest()
	settings := h.settings
	settings.Chain.TrustedBlock = config.TrustedBlock{Round: round, Hash: hash}
	for fuse := pick(random, 0, 1+random.Int64N(120)); ; fuse = 0 {
		l := h.powerOn(random)
		l.disk.fuse.Store(fuse)
		ctx, cancel := context.WithTimeout(l.ctx, time.Minute)
		err := l.options().FetchSnapshot(ctx, h.dir, settings, l.log)
		if err != nil && ctx.Err() == nil && !errors.As(err, new(gossip.Refusal)) {
			l.complain(fmt.Errorf("fetching a snapshot: %w", err))
		}
		cancel()
		l.end()
		if !l.plug.pulled.Load() {
			h.jumped.Store(true)
			return err == nil
		}
	}
}

// landed notes at which round a node starts. If a snapshot took it there, it lacks the blocks before.
func (h *host) landed(n *node.Node) {
	if final := n.Status().Final; h.jumped.Swap(false) && uint64(final) > h.confirmed.Load() {
		h.since.Store(uint64(final) + 1)
		h.confirmed.Store(uint64(final))
		h.count(func(r *Report) { r.Joins++ })
	}
}
