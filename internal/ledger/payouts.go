package ledger

import (
	"context"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// listedKey holds the round from which the table of payouts is complete. It is above zero
// in a store of an older version, until its earlier blocks have been read.
var listedKey = store.Meta.Key([]byte("payouts"))

// ErrListing means that the payouts in an older store's blocks are not all listed yet. Each call lists more.
var ErrListing = errors.New("the node is still listing the payouts in its older blocks")

func payoutKey(payer base.Address, series txn.Series, r base.Round) []byte {
	return codec.Append64(append(store.Payouts.Key(payer[:]), series[:]...), r)
}

func payoutRound(key []byte) base.Round {
	return base.Round(codec.NewReader(key[len(key)-8:]).Uint64())
}

// listPayouts notes which payers a block holds payouts of. A payout's group has one payer and one series.
func listPayouts(b *store.Batch, k *block.Block) {
	for _, g := range k.Payset {
		if series, isPayout := g.Series(&g.Entries[0]); isPayout {
			b.Set(payoutKey(g.Entries[0].Sender, series, k.Round), nil)
		}
	}
}

// beginListing marks a store that has no table of payouts yet. Commit keeps the table from then on.
func (l *Ledger) beginListing(last base.Round) error {
	if _, found, err := l.store.Get(listedKey); found || err != nil {
		return err
	}
	b := l.store.NewBatch()
	b.Set(listedKey, codec.Append64(nil, last+1))
	return l.store.WriteUnsynced(b)
}

// listOlderBlocks goes back through the blocks that have transactions, until the first or until ctx ends.
func (l *Ledger) listOlderBlocks(ctx context.Context) error {
	l.listMu.Lock()
	defer l.listMu.Unlock()
	value, _, err := l.store.Get(listedKey)
	listed := base.Round(codec.NewReader(value).Uint64())
	if err != nil || listed == 0 {
		return err
	}
	b, finished := l.store.NewBatch(), true
	var readErr error
	err = l.store.WalkKeys(store.Places.Rounds(l.store.First(), listed), true, func(key []byte) bool {
		var k *block.Block
		if k, readErr = l.store.FinalBlock(store.RoundOf(key)); readErr != nil {
			return false
		}
		listPayouts(b, k)
		listed, finished = k.Round, ctx.Err() == nil
		return finished
	})
	if err == nil && readErr == nil && finished {
		listed = 0
	}
	b.Set(listedKey, codec.Append64(nil, listed))
	if err := errors.Join(err, readErr, l.store.WriteUnsynced(b)); err != nil || finished {
		return err
	}
	return ErrListing
}

// Payouts visits the final blocks from first to last that hold payouts of a payer in a series, in order and for
// as long as visit returns true. It may miss those before Store().First(), as that is once it has returned.
func (l *Ledger) Payouts(
	ctx context.Context, payer base.Address, series txn.Series, first, last base.Round, visit func(*block.Block) bool,
) error {
	if err := l.listOlderBlocks(ctx); err != nil {
		return err
	}
	first, last = max(first, l.store.First()), min(last, l.Final().Round())
	span := store.Span{From: payoutKey(payer, series, first), To: payoutKey(payer, series, last+1)}
	var readErr error
	err := l.store.WalkKeys(span, false, func(key []byte) bool {
		r := payoutRound(key)
		k, err := l.store.FinalBlock(r)
		if err != nil && r < l.store.First() {
			return true // It was pruned a moment ago.
		}
		readErr = err
		return err == nil && visit(k)
	})
	return errors.Join(err, readErr)
}
