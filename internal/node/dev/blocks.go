package dev

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// MaxAdvance bounds the blocks of one call.
	MaxAdvance base.Round = 100_000
	// MaxOffset is a hundred years.
	MaxOffset Seconds = 100 * 36525 * 24 * 36
	// endOfTime is the last second of the year 9999, after which dates cannot be written. The clock stops there.
	endOfTime base.Timestamp = 253_402_300_799_000
)

// Seconds is a step of the clock.
type Seconds uint64

// clock stamps blocks: with the machine's time, or once an offset is set, with that much after the block before.
type clock struct {
	stepped bool
	offset  Seconds
}

func (c clock) after(parent base.Timestamp) base.Timestamp {
	if c.stepped {
		return min(parent+base.Timestamp(c.offset)*1000, endOfTime)
	}
	return max(parent, base.TimestampOf(time.Now()))
}

// makeBlock makes the next block final, with whatever the pool holds. The caller holds making.
func (c *chain) makeBlock() error {
	parent := c.ledger.Final()
	k := block.New(parent.Draft(), c.pool.Payset(parent))
	k.Proposer, k.Time = c.node.config.Proposer, c.node.clock.after(parent.Tip().Time)
	k.PaysetRoot = k.RootOfPayset()
	state, err := c.ledger.Apply(k)
	if err == nil {
		err = c.ledger.Commit(state.Tip().Hash, nil)
	}
	if err != nil {
		err = fmt.Errorf("making block %d: %w", k.Round, err)
		c.node.config.Fail(err)
		return err
	}
	c.pool.Rebase(state)
	c.node.config.Log.Debug("final", "round", k.Round, "hash", state.Tip().Hash, "payments", k.Payset.Len())
	return nil
}

// Advance makes so many blocks without transactions, and returns the last one's round. If ctx ends first, those made so far stay.
func (n *Node) Advance(ctx context.Context, rounds base.Round) (last base.Round, err error) {
	if rounds < 1 || rounds > MaxAdvance {
		return 0, web.Errorf(http.StatusBadRequest, "rounds must be from 1 to %d, not %d", MaxAdvance, rounds)
	}
	n.travelling.Lock() // So that a snapshot waits its turn without holding up every reader.
	defer n.travelling.Unlock()
	err = n.use(func(c *chain) (err error) {
		n.making.Lock()
		defer n.making.Unlock()
		for ; rounds > 0 && err == nil; rounds-- {
			if err = ctx.Err(); err == nil {
				err = c.makeBlock()
			}
		}
		last = c.ledger.Final().Round()
		return err
	})
	return last, err
}

// SetOffset stamps each later block so long after the one before it. Zero stops the clock.
func (n *Node) SetOffset(offset Seconds) error {
	if offset > MaxOffset {
		return web.Errorf(http.StatusBadRequest, "the offset is at most %d seconds, a hundred years, not %d", MaxOffset, offset)
	}
	return n.use(func(*chain) error {
		n.setClock(clock{true, offset})
		return nil
	})
}

func (n *Node) setClock(c clock) {
	n.making.Lock()
	defer n.making.Unlock()
	n.clock = c
}

func (n *Node) readClock() clock {
	n.making.Lock()
	defer n.making.Unlock()
	return n.clock
}
