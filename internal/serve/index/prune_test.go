package index

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestPruningLeavesNothingOfOldRounds(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		c := ledgertest.New(t, ledgertest.Genesis(4))
		x := open(t, c.Ledger)
		old, recent := c.Pay(alice, bob.Address, 1), c.Pay(alice, bob.Address, 2)
		c.Commit(old)
		c.CreateAsset(bob, txn.AssetParams{Total: 1})
		apitest.Background(t, x.Run)
		synctest.Wait()
		if err := c.Store.Prune(c.Commit().Round()); err != nil {
			t.Fatal(err)
		}
		c.Commit()
		synctest.Wait()
		var letters []byte
		_ = c.Store.ScanKeys(store.WholeIndex(), func(key []byte) error { letters = append(letters, key[0]); return nil })
		if string(letters) != "BBLMN" { // The hashes of two blocks, two empty lists of runs, and the progress.
			t.Errorf("what is left is in the tables %s", letters)
		}
		if err := x.Await(t.Context(), c.Commit(recent).Round()); err != nil {
			t.Fatal(err)
		}
		_, oldErr := x.Transaction(old.ID())
		if _, err := x.Transaction(recent.ID()); !errors.Is(oldErr, store.ErrNotFound) || err != nil {
			t.Errorf("the old payment: %v; the recent one: %v", oldErr, err)
		}
	})
}
