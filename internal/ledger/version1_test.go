package ledger_test

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/genesis"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/sig"
	"github.com/allot-ledger/allot/internal/txn"
)

// The folder in testdata was written by version 1 of the format, and must never be written again.
// It was left as after kill -9: rounds 9 to 11 are only in the log.
func TestAVersion1FolderOpens(t *testing.T) {
	g, err := genesis.Load("testdata/v1/genesis.json")
	must(t, err)
	fs := vfs.NewMem()
	_, err = vfs.Clone(vfs.Default, fs, "testdata/v1/data", ledgertest.Dir)
	must(t, err)
	c, fresh := ledgertest.Open(t, g, fs), ledgertest.New(t, g)
	if tip := c.Ledger.Final().Tip(); tip.Round != 11 || tip.Checkpoint.Round != 8 || c.Account(bob.Address).Balance != ledgertest.Funds+55 {
		t.Fatalf("the folder is at round %d with checkpoint %d, and bob has %+v", tip.Round, tip.Checkpoint.Round, c.Account(bob.Address))
	}
	for r := base.Round(1); r <= 11; r++ {
		k, err := c.Store.FinalBlock(r)
		must(t, err)
		must(t, errors.Join(txn.VerifyGroups(sig.Fastest, k.Payset)...))
		must(t, follow(fresh.Ledger, k)) // So a checkpoint's root is still what it was.
		if err := money.CheckFresh(c.Ledger.Final(), k.Payset[0], 0); !errors.Is(err, money.ErrReplay) {
			t.Errorf("replaying round %d: %v", r, err)
		}
	}
	for range 8 {
		must(t, follow(fresh.Ledger, commit(t, c, c.Pay(bob, alice.Address, 1))))
	}
}
