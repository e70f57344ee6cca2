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
	// sweepKeys is the number of leases looked at while commits wait.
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

// sweepLeases deletes the leases that ended well before round r.
func (l *Ledger) sweepLeases(ctx context.Context, r base.Round) error {
	span := store.Leases.All()
	for ctx.Err() == nil {
		if err := l.sweepSomeLeases(&span, r.Back(pastLotteries)); !errors.Is(err, errEnough) {
			return err
		}
	}
	return ctx.Err()
}

func (l *Ledger) sweepSomeLeases(span *store.Span, before base.Round) error {
	l.commitMu.Lock() // So that no lease is taken again between reading and deleting it.
	defer l.commitMu.Unlock()
	b, seen := l.store.NewBatch(), 0
	err := l.store.Scan(*span, func(key, value []byte) error {
		seen++
		if seen > sweepKeys {
			span.From = bytes.Clone(key)
			return errEnough
		}
		if leaseEnd(value) < before {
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
