package ledger

import (
	"bytes"
	"context"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

const (
	// pruneStep is the fewest rounds worth a deletion, which slows reads until it is compacted.
	pruneStep base.Round = 64
	// sweepKeys is the number of keys looked at while commits wait.
	sweepKeys = 4096
)

// Prune deletes old blocks, and is cheap to call often. It keeps the last keep rounds, and at
// least the last ConfirmedRounds and all that a node joining from the named checkpoint needs.
// What replay protection needs outlives its block.
func (l *Ledger) Prune(keep base.Round) error {
	tip := l.Final().tip
	first := min(tip.Round.Back(max(keep, ConfirmedRounds)), tip.Checkpoint.Round.Back(window(&l.constants)))
	if first < l.store.First()+pruneStep {
		return nil
	}
	if err := l.store.Prune(first); err != nil {
		return err
	}
	return replay.Prune(l.store, first)
}

// sweep deletes what nobody needs once the checkpoint at tip is saved. Of older checkpoints, the
// one that tip names stays: headers name it for a while yet, and peers may be fetching it.
func (l *Ledger) sweep(b *store.Batch, tip *block.Tip) {
	b.DeleteSpan(store.Undo.Rounds(0, tip.Round+l.genesis.Params.CheckpointInterval+1))
	// Past needs the stakes for as long as the blocks are kept.
	b.DeleteSpan(store.StakeChanges.Rounds(0, min(tip.Round, l.store.First()).Back(window(&l.constants))))
	for _, table := range []store.Table{store.Manifests, store.Chunks} {
		b.DeleteSpan(table.Rounds(0, tip.Checkpoint.Round))
		b.DeleteSpan(table.Rounds(tip.Checkpoint.Round+1, tip.Round))
	}
}

var errEnough = errors.New("enough for one step")

// sweepLeases deletes the leases that ended well before round r, and the payouts whose blocks are gone.
func (l *Ledger) sweepLeases(ctx context.Context, r base.Round) error {
	ended := func(_, value []byte) bool { return leaseEnd(value) < r.Back(pastLotteries) }
	if err := l.sweepTable(ctx, store.Leases, ended); err != nil || l.store.First() == 0 {
		return err
	}
	return l.sweepTable(ctx, store.Payouts, func(key, _ []byte) bool { return payoutRound(key) < l.store.First() })
}

func (l *Ledger) sweepTable(ctx context.Context, table store.Table, isStale func(key, value []byte) bool) error {
	span := table.All()
	for ctx.Err() == nil {
		if err := l.sweepSome(&span, isStale); !errors.Is(err, errEnough) {
			return err
		}
	}
	return ctx.Err()
}

func (l *Ledger) sweepSome(span *store.Span, isStale func(key, value []byte) bool) error {
	l.commitMu.Lock() // So that no lease is taken again between reading and deleting it.
	defer l.commitMu.Unlock()
	b, seen := l.store.NewBatch(), 0
	err := l.store.Scan(*span, func(key, value []byte) error {
		seen++
		if seen > sweepKeys {
			span.From = bytes.Clone(key)
			return errEnough
		}
		if isStale(key, value) {
			b.Delete(key)
		}
		return nil
	})
	if err := l.store.WriteUnsynced(b); err != nil {
		return err
	}
	return err
}

func leaseEnd(value []byte) base.Round { return base.Round(codec.NewReader(value).Uint64()) }
