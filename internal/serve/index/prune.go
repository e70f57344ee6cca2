package index

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// searchesEnd outlasts any search, which may still hold keys that point at pruned transactions.
const searchesEnd = time.Minute

// floorKey is written before anything is deleted, so that after a crash the index claims no round that it lacks.
var floorKey = store.IndexMeta.Key([]byte("floor"))

// Prune forgets the rounds before first. It reads the whole index, so it is for calling seldom.
func (x *Index) Prune(ctx context.Context, first base.Round) error {
	x.floor.Store(uint64(first))
	roundAt := func(b []byte) base.Round { return base.Round(binary.BigEndian.Uint64(b)) }
	placed := func(key, _ []byte) base.Round { return roundAt(key[len(key)-placeBytes:]) }
	pointing := func(_, value []byte) base.Round { return roundAt(value) }
	w := x.store.NewBulk()
	w.Set(floorKey, codec.Append64(nil, first))
	for table, roundOf := range map[store.Table]func(key, value []byte) base.Round{
		store.IndexAccounts: placed,
		store.IndexAssets:   placed,
		store.IndexApps:     placed,
		store.IndexEvents:   placed,
		store.IndexPayouts:  pointing,
		store.IndexIDs:      pointing,
		store.IndexBlocks:   pointing,
		store.IndexFees:     func(key, _ []byte) base.Round { return roundAt(key[len(key)-8:]) },
	} {
		err := x.store.Scan(table.All(), func(key, value []byte) error {
			if roundOf(key, value) < first {
				w.Delete(key)
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	if err := w.Flush(); err != nil {
		return err
	}
	select {
	case <-time.After(searchesEnd):
	case <-ctx.Done():
		return ctx.Err()
	}
	b := x.store.NewBatch()
	b.DeleteSpan(store.IndexPayments.Rounds(0, first))
	return x.store.WriteUnsynced(b)
}
