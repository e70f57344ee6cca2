package index

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// In an index that began in an earlier version, these hold the round before which something is yet to be added.
var (
	feesFromKey   = store.IndexMeta.Key([]byte("fees"))
	eventsFromKey = store.IndexMeta.Key([]byte("events"))
)

// migrate only notes what an earlier version lacks. Run adds it, so that the node starts as soon as ever.
func (x *Index) migrate(version byte, p *progress) error {
	if version == Version {
		return nil
	}
	batch := x.store.NewBatch()
	if version == 1 {
		batch.Set(feesFromKey, codec.Append64(nil, p.end))
	}
	batch.Set(eventsFromKey, codec.Append64(nil, p.end))
	batch.DeleteSpan(store.IndexCreators.All()) // Events take its place.
	batch.Set(progressKey, p.encode())
	return x.store.Write(batch)
}

// storedRound reads a key that holds one, and returns 0 if it is absent.
func (x *Index) storedRound(key []byte) (r base.Round, _ error) {
	_, err := x.store.View(key, func(value []byte) error {
		in := codec.NewReader(value)
		r = base.Round(in.Uint64())
		return in.Done("the index")
	})
	return r, err
}

// backfillFees goes back through the rounds that lack their fees, as far as the node has blocks.
func (x *Index) backfillFees(ctx context.Context) error {
	for r := base.Round(x.feesFrom.Load()); r > x.store.First() && ctx.Err() == nil; r-- {
		header, entries, err := ReadBlock(x.ledger, r-1)
		if errors.Is(err, store.ErrPruned) {
			return nil
		} else if err != nil {
			return fmt.Errorf("indexing the fees of block %d: %w", r-1, err)
		}
		batch := x.store.NewBatch()
		x.addFees(batch, header, entries)
		batch.Set(feesFromKey, codec.Append64(nil, r-1))
		if err := x.store.WriteUnsynced(batch); err != nil {
			return err
		}
		x.feesFrom.Store(uint64(r - 1))
	}
	return nil
}

// backfillEvents goes back through the rounds that lack their events. It reads the index's own copies of the
// transactions, which outlast the blocks.
func (x *Index) backfillEvents(ctx context.Context) error {
	for x.eventsFrom.Load() > 0 {
		if ctx.Err() != nil {
			return nil //nolint:nilerr // Being stopped is no failure.
		}
		left := store.IndexPayments.Rounds(base.Round(x.floor.Load()), base.Round(x.eventsFrom.Load()))
		newest, err := x.endOf(left, true)
		if err == nil {
			err = x.backfillRound(newest.Round)
		}
		if err != nil {
			return fmt.Errorf("indexing the events of round %d: %w", newest.Round, err)
		}
		x.eventsFrom.Store(uint64(newest.Round))
	}
	close(x.eventsDone)
	return nil
}

func (x *Index) backfillRound(r base.Round) error {
	var entries []Entry
	var readErr error
	err := x.store.WalkKeys(store.IndexPayments.Rounds(r, r+1), false, func(key []byte) bool {
		var e Entry
		e, readErr = x.at(key[1:])
		entries = append(entries, e)
		return readErr == nil
	})
	if err := errors.Join(err, readErr); err != nil {
		return err
	}
	batch := x.store.NewBatch()
	addEvents(batch, entries)
	// No reply lists the payout of a block that is pruned.
	header, err := x.store.Header(r)
	if err == nil {
		x.addFees(batch, &header, entries)
	} else if !errors.Is(err, store.ErrPruned) {
		return err
	}
	batch.Set(eventsFromKey, codec.Append64(nil, r))
	return x.store.WriteUnsynced(batch)
}

// awaitEvents waits a while for backfillEvents. Its error suits a Router.
func (x *Index) awaitEvents(ctx context.Context) error {
	if x.eventsFrom.Load() == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, maxLag)
	defer cancel()
	select {
	case <-x.eventsDone:
		return nil
	case <-ctx.Done():
		return web.Errorf(http.StatusServiceUnavailable,
			"the index is being brought to format version %d, and has yet to go over the rounds before %d",
			Version, x.eventsFrom.Load())
	}
}
