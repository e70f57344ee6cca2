package dev

import (
	"context"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

const (
	// MaxAdvance bounds the blocks of one call.
	MaxAdvance base.Round = 100_000
	// MaxOffset is a hundred years.
	MaxOffset devmode.Seconds = 100 * 36525 * 24 * 36
	// endOfTime is the last second of the year 9999, after which dates cannot be written. The clock stops there.
	endOfTime base.Timestamp = 253_402_300_799_000
)

// clock stamps blocks: with the machine's time, or once an offset is set, with that much after the block before.
type clock struct {
	stepped bool
	offset  devmode.Seconds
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
	c.pool.Rebase(parent)
	k := c.pool.Front().Propose(parent.Draft())
	k.Proposer, k.Time = c.node.config.Proposer, c.node.clock.after(parent.Tip().Time)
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

// Advance makes so many blocks without transactions, and returns the last one's round.
// If ctx ends first, those made so far stay.
func (n *Node) Advance(ctx context.Context, rounds base.Round) (last base.Round, err error) {
	if rounds < 1 || rounds > MaxAdvance {
		return 0, refuse.Wrong.Errorf("rounds must be from 1 to %d, not %d", MaxAdvance, rounds)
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
func (n *Node) SetOffset(offset devmode.Seconds) error {
	if offset > MaxOffset {
		return refuse.Wrong.Errorf("the offset is at most %d seconds, a hundred years, not %d", MaxOffset, offset)
	}
	return n.use(func(*chain) error {
		n.setClock(clock{stepped: true, offset: offset})
		return nil
	})
}

func (n *Node) setClock(c clock) {
	n.making.Lock()
	defer n.making.Unlock()
	n.clock = c
}

// Offset returns what SetOffset has set, if anything.
func (n *Node) Offset() (_ devmode.Seconds, isSet bool) {
	n.making.Lock()
	defer n.making.Unlock()
	return n.clock.offset, n.clock.stepped
}
