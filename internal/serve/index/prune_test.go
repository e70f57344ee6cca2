package index

import (
	"errors"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

func TestPruningLeavesNothingOfOldRounds(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		c := ledgertest.New(t, ledgertest.Genesis(4))
		x := open(t, c.Ledger)
		records := func() (n int) {
			_ = c.Store.ScanKeys(store.Span{From: []byte("A"), To: []byte("Z")}, func([]byte) error { n++; return nil })
			return n
		}
		old, recent := c.Pay(alice, bob.Address, 1), c.Pay(alice, bob.Address, 2)
		c.Commit(old)
		c.Commit(recent)
		var before int
		for r := range base.Round(3) {
			before = records()
			if err := x.add(r, x.progress.Load()); err != nil {
				t.Fatal(err)
			}
		}
		want := records() - before + 2 // Those of the last round, the progress and the floor.
		if err := x.Prune(t.Context(), 2); err != nil {
			t.Fatal(err)
		}
		_, oldErr := x.Transaction(old.ID())
		_, err := x.Transaction(recent.ID())
		if first, _ := x.Rounds(); !errors.Is(oldErr, store.ErrNotFound) || err != nil || first != 2 || records() != want {
			t.Errorf("the old payment: %v; the recent one: %v; from round %d there are %d records, want %d", oldErr, err, first, records(), want)
		}
	})
}
