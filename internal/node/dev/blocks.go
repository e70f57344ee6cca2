package dev

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// MaxAdvance bounds the blocks of one call.
const MaxAdvance base.Round = 100_000

// nextTime returns that of the next block.
func (c *chain) nextTime() base.Timestamp {
	return c.node.settings.Load().Clock.after(c.ledger.Final().Time())
}

func (c *chain) nextHeader(time base.Timestamp) block.Header {
	h := c.ledger.Final().Draft()
	h.Proposer, h.Time = c.node.config.Proposer, time
	return h
}

// makeBlock makes the next block final, with whatever the pool holds. The caller holds making.
func (c *chain) makeBlock() error { return c.makeBlockAt(c.nextTime()) }

func (c *chain) makeBlockAt(time base.Timestamp) error {
	c.pool.Rebase(c.ledger.Final())
	k := c.pool.Front().Propose(c.nextHeader(time))
	state, err := c.ledger.Apply(k)
	if err != nil {
		return c.failAt(k.Round, err)
	}
	return c.commit(state)
}

func (c *chain) commit(state *ledger.State) error {
	if err := c.ledger.Commit(state.Tip().Hash, nil); err != nil {
		return c.failAt(state.Round(), err)
	}
	c.pool.Rebase(state)
	c.node.config.Log.Debug("final",
		"round", state.Round(), "hash", state.Tip().Hash, "payments", state.Block().Payset.Len())
	return nil
}

func (c *chain) failAt(r base.Round, cause error) error {
	err := fmt.Errorf("making block %d: %w", r, cause)
	c.node.config.Fail(err)
	return err
}

func (c *chain) place() devmode.Place {
	final := c.ledger.Final()
	return devmode.Place{Round: final.Round(), Time: devmode.Seconds(final.Time() / 1000)}
}

// Advance makes so many blocks without transactions. If ctx ends first, those made so far stay.
func (n *Node) Advance(ctx context.Context, rounds base.Round) (place devmode.Place, err error) {
	if rounds < 1 || rounds > MaxAdvance {
		return place, refuse.Wrong.Errorf("rounds must be from 1 to %d, not %d", MaxAdvance, rounds)
	}
	n.travelling.Lock() // So that a revert waits its turn without holding up every reader.
	defer n.travelling.Unlock()
	err = n.alone(func(c *chain) (err error) {
		for ; rounds > 0 && err == nil; rounds-- {
			if err = ctx.Err(); err == nil {
				err = c.makeBlock()
			}
		}
		place = c.place()
		return err
	})
	return place, err
}

// Edit sets a balance or some state, in a block of its own. If it is refused, there is no block.
func (n *Node) Edit(e edit.Edit) (place devmode.Place, err error) {
	if err := n.rehearse(e); err != nil {
		return place, err
	}
	err = n.alone(func(c *chain) error {
		parent := c.ledger.Final()
		state, err := c.dev.Decree(c.nextHeader(c.nextTime()), func(d *eval.Decrees) error { return edit.Issue(d, e) })
		if err != nil {
			return err
		}
		if err := c.commit(state); err != nil {
			return err
		}
		n.narrator.Confirmed(c.specs(), parent)
		place = c.place()
		return nil
	})
	return place, err
}
