package ledger

import (
	"bytes"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// windowBytes is how much of a payset is read at once for a caller who wants more than one transaction.
const windowBytes = 32 << 10

// BlockReader reads a final block a transaction at a time, without decoding the others.
// It is for one goroutine. Its methods fail with store.ErrPruned once the block is gone.
type BlockReader struct {
	Header block.Header

	ledger *Ledger
	hash   base.Digest
	// kept is nil at first: copying the block's records pays only from the second transaction on.
	kept map[store.Table][]byte

	window   []byte // Of the payset.
	windowAt int
	chunk    effectChunk
}

// ReadBlock returns the reader of a final round.
func (l *Ledger) ReadBlock(r base.Round) (*BlockReader, error) {
	h, err := l.store.Header(r)
	if err != nil {
		return nil, err
	}
	return &BlockReader{Header: h, ledger: l, hash: h.Hash()}, nil
}

func (b *BlockReader) isWarm() bool { return b.kept != nil }

// view does not call use if the block has no such record.
func (b *BlockReader) view(table store.Table, use func(value []byte) error) error {
	value, isKept := b.kept[table]
	if isKept && value == nil {
		return nil
	} else if isKept {
		return use(value)
	}
	s, r := b.ledger.store, b.Header.Round
	found, err := s.View(table.At(r), func(stored []byte) error {
		if b.isWarm() {
			value = bytes.Clone(stored)
		}
		return use(stored)
	})
	switch {
	case err != nil:
		return err
	case !found && r < s.First():
		return fmt.Errorf("block %d: %w", r, store.ErrPruned)
	case b.isWarm():
		b.kept[table] = value
	}
	return nil
}

func (b *BlockReader) viewPlaces(use func(places)) error {
	return b.view(store.Places, func(value []byte) error {
		p, err := decodeStored(b.ledger.store, value, "the places of a block's payments", readPlaces)
		if err == nil {
			use(p)
		}
		return err
	})
}

// viewOutcomes does not call use for a block without transactions, or of rules version 1. An error of use is damage.
func (b *BlockReader) viewOutcomes(use func(outcomes) error) error {
	return b.view(store.Outcomes, func(value []byte) error {
		o, err := decodeStored(b.ledger.store, value, "a block's apply data", readOutcomes)
		if err != nil {
			return err
		} else if err := use(o); err != nil {
			return b.ledger.store.Damaged(err)
		}
		return nil
	})
}

// Len returns the number of the block's transactions.
func (b *BlockReader) Len() (n int, _ error) {
	err := b.viewPlaces(func(p places) { n = p.len() })
	return n, err
}

// Transaction returns one by its index, or store.ErrNotFound.
func (b *BlockReader) Transaction(index int) (Confirmation, error) {
	c := Confirmation{Round: b.Header.Round, Index: index}
	var start, end int
	err := b.viewPlaces(func(p places) {
		start, end = p.bounds(index)
		c.Applied.Closing = p.closings[index]
	})
	if err != nil {
		return c, err
	}
	if start >= end {
		return c, fmt.Errorf("transaction %d of block %d: %w", index, c.Round, store.ErrNotFound)
	}
	err = b.viewOutcomes(func(o outcomes) (err error) {
		c.Applied, err = o.find(index)
		return err
	})
	if err != nil {
		return c, err
	}
	raw, err := b.paysetBytes(start, end)
	if err != nil {
		return c, err
	}
	if c.Txn, err = txn.DecodeSigned(bytes.Clone(raw)); err != nil { // A copy, as raw holds on to more.
		return c, b.ledger.store.Damaged(fmt.Errorf("transaction %d of block %d: %w", index, c.Round, err))
	}
	if !b.isWarm() {
		b.kept = map[store.Table][]byte{}
	}
	return c, nil
}

func (b *BlockReader) paysetBytes(start, end int) (_ []byte, err error) {
	size := b.Header.Size()
	start, end = start+size, end+size
	if start < b.windowAt || end > b.windowAt+len(b.window) {
		from, to := start, end
		if b.isWarm() {
			from, to = start/windowBytes*windowBytes, (end+windowBytes-1)/windowBytes*windowBytes
		}
		b.windowAt = from
		if b.window, err = b.ledger.store.BlockBytes(b.Header.Round, b.hash, from, to); err != nil {
			return nil, err
		}
	}
	return b.window[min(start-b.windowAt, len(b.window)):min(end-b.windowAt, len(b.window))], nil
}
