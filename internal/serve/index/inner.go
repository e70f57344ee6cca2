package index

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
)

// NumberOf returns 0 for the transaction's own ID, and for that of an inner one its number, as movements have it.
func (e *Entry) NumberOf(id txn.ID) (n uint32, found bool) {
	for part := range e.All() {
		if part.Txn.ID == id {
			return n, true
		}
		n++
	}
	return 0, false
}

// FindOutermost finds a transaction as findWith does. For the ID of an inner one it returns the call that made it.
func (x *Index) FindOutermost(ctx context.Context, id txn.ID) (Entry, error) {
	return x.findWith(ctx, id, x.outermost)
}

func (x *Index) outermost(id txn.ID) (e Entry, _ error) {
	err := x.read(func(r *reading) (err error) {
		for at := range postings.Places(r.lists.Number(digestKey(withID, &id)), x.span(allRounds, true)) {
			e, err = r.entry(placeOf(at))
			if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned) {
				continue
			} else if err != nil {
				return err
			}
			if _, found := e.NumberOf(id); found {
				return nil
			}
		}
		return fmt.Errorf("transaction %s: %w", id, store.ErrNotFound)
	})
	return e, err
}
