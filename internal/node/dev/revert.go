package dev

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/dev/image"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// Revert returns to a snapshot, and says where the chain is then. Every snapshot stays, also those taken later.
//
// With keepRound, empty blocks with the snapshot's time take the place of those that are undone. So the next block
// has a round that no client has seen, and whoever follows the chain by its rounds misses nothing.
func (n *Node) Revert(ref devmode.SnapshotRef, keepRound bool) (devmode.Snapshot, error) {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	s, err := n.snapshots.find(ref)
	if err != nil {
		return devmode.Snapshot{}, err
	}
	defer n.pause()()
	if n.chain == nil {
		return devmode.Snapshot{}, errStopped
	}
	from, least := s.Image, base.Round(0)
	if keepRound {
		least = n.chain.ledger.Final().Round()
	}
	if s.Padded != nil && s.PaddedTo <= least {
		from = s.Padded
	}
	if err := n.restore(from); err != nil {
		return devmode.Snapshot{}, fmt.Errorf("reverting to snapshot %s: %w", ref, err)
	}
	if err := n.change(func(now *settings) { now.Clock = s.Clock }); err != nil {
		return devmode.Snapshot{}, err
	}
	if !s.IsSettled {
		err := n.retake(s, func(next *snapshot, im image.Image) { next.Image, next.IsSettled = im, true })
		if err != nil {
			return devmode.Snapshot{}, err
		}
	}
	if err := n.pad(s, least); err != nil {
		return devmode.Snapshot{}, err
	}
	return devmode.Snapshot{ID: s.ID, Name: s.Name, Place: n.chain.place()}, nil
}

// restore replaces the chain with one on an image, or with one on the same store if that fails. The node is paused.
func (n *Node) restore(from image.Image) error {
	var refusal error
	err := n.chain.close((*store.Store).Leave)
	n.chain = nil
	if err == nil {
		refusal = n.snapshots.shelf.Restore(from)
		n.chain, err = n.openChain()
	}
	if err != nil {
		n.config.Fail(err)
	}
	return errors.Join(refusal, err)
}

// pad adds empty blocks to a snapshot's chain up to a round, and keeps the result for the next time.
func (n *Node) pad(s *snapshot, to base.Round) error {
	c := n.chain
	if c.ledger.Final().Round() >= to {
		return nil
	}
	for final := c.ledger.Final(); final.Round() < to; final = c.ledger.Final() {
		if err := c.makeBlockAt(final.Time()); err != nil {
			return err
		}
	}
	return n.retake(s, func(next *snapshot, im image.Image) { next.Padded, next.PaddedTo = im, to })
}

// retake gives a snapshot an image of the present, which leaves neither the index nor the store any work to redo.
func (n *Node) retake(s *snapshot, put func(*snapshot, image.Image)) error {
	c, shelf := n.chain, n.snapshots.shelf
	if c.index != nil {
		if err := c.index.Await(c.sound, c.ledger.Final().Round()); err != nil {
			return err
		}
	}
	if err := c.store.Settle(); err != nil {
		return err
	}
	im, err := shelf.Take()
	if err != nil {
		return err
	}
	defer shelf.Release(im)
	next := *s
	put(&next, im)
	if err := writeFile(n.snapshots.path(s.ID), &next); err != nil {
		return err
	}
	shelf.Hold(next.Image, next.Padded)
	shelf.Release(s.Image, s.Padded)
	*s = next
	return nil
}
