package index

import (
	"context"
	"encoding/binary"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// followPruning frees the room of the rounds whose blocks are gone, each time that they are a third of the index.
// Searches pass them over from the start.
func (x *Index) followPruning(ctx context.Context) error {
	var swept base.Round
	for ctx.Err() == nil {
		first, last := x.Rounds()
		if first <= last && first-swept > (last-first)/2 {
			if err := x.sweep(ctx, first); err != nil && ctx.Err() == nil {
				return err
			}
			swept = first
		}
		_ = x.Await(ctx, last+1) // It fails only once ctx has ended.
	}
	return nil
}

// sweep forgets the rounds before first. It reads every event, so it is for calling seldom.
func (x *Index) sweep(ctx context.Context, first base.Round) error {
	x.lists.Forget(first)
	x.notes.Forget(first)
	roundAt := func(b []byte) base.Round { return base.Round(binary.BigEndian.Uint64(b)) }
	w := x.store.NewBulk()
	w.DeleteSpan(store.IndexInner.Rounds(0, first))
	for table, roundOf := range map[store.Table]func(key, value []byte) base.Round{
		store.IndexEvents: func(key, _ []byte) base.Round { return roundAt(key[len(key)-instantBytes:]) },
		store.IndexBlocks: func(_, value []byte) base.Round { return roundAt(value) },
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
	return w.Flush()
}
