package ledger_test

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// sample copies a folder in testdata to a disk. Each was written by its version of the format, and must never
// be written again. All were left as after kill -9.
// The first two hold the same chain, with rounds 9 to 11 only in the log.
func sample(t *testing.T, version string) *vfs.MemFS {
	fs := vfs.NewCrashableMem()
	_, err := vfs.Clone(vfs.Default, fs, "testdata/"+version+"/data", ledgertest.Dir, vfs.CloneSync)
	must(t, err)
	root, err := fs.OpenDir("")
	must(t, err)
	must(t, errors.Join(root.Sync(), root.Close()))
	return fs
}

func TestAFolderOfEachVersionOpens(t *testing.T) {
	for _, version := range []string{"v1", "v2"} {
		t.Run(version, func(t *testing.T) { checkSample(t, sample(t, version)) })
	}
}

// The sample has rules version 2, empty blocks, a checkpoint, and a change that three of four voters approved.
func TestAFolderOfVersion3KeepsItsAgenda(t *testing.T) {
	g, err := genesis.Load("testdata/v3/genesis.json")
	must(t, err)
	c := ledgertest.Open(t, g, sample(t, "v3"))
	final := c.Ledger.Final()
	agenda := final.Agenda()
	if final.Round() != 11 || len(agenda.Approvals) != 3 || agenda.Scheduled.Change != "min_fee=2000" {
		t.Fatalf("round %d has the agenda %+v", final.Round(), agenda)
	}
	fresh := ledgertest.New(t, g)
	for r := base.Round(1); r <= 11; r++ {
		k, err := c.Store.FinalBlock(r)
		must(t, err)
		for _, group := range k.Payset {
			group.MarkVerified() // The notices bear no real signatures.
		}
		must(t, follow(fresh.Ledger, k))
	}
	for c.Ledger.Final().Round() < agenda.Scheduled.Round {
		must(t, follow(fresh.Ledger, commit(t, c)))
	}
	c.Reopen()
	if fee := c.Ledger.Params().MinFee; fee != 2000 {
		t.Errorf("the fee is %d after the change", fee)
	}
}

func TestPowerLossDuringAMigration(t *testing.T) {
	skipIfShort(t)
	cutPower(t, sample(t, "v1"), func(fs vfs.FS, _ *progress) error {
		s, err := store.Open(ledgertest.Dir, store.Options{FS: fs, Sizes: store.Sizes{RecentAccounts: 1}})
		if err != nil {
			return err
		}
		return s.Close()
	}, func(fs vfs.FS, _, _ base.Round) { checkSample(t, fs) })
}

func checkSample(t *testing.T, fs vfs.FS) {
	g, err := genesis.Load("testdata/v1/genesis.json")
	must(t, err)
	c, fresh := ledgertest.Open(t, g, fs), ledgertest.New(t, g)
	defer c.Close()
	defer fresh.Close()
	tip := c.Ledger.Final().Tip()
	if tip.Round != 11 || tip.Checkpoint.Round != 8 || c.Account(bob.Address).Balance != ledgertest.Funds+55 {
		t.Fatalf("the folder is at round %d with checkpoint %d, and bob has %+v",
			tip.Round, tip.Checkpoint.Round, c.Account(bob.Address))
	}
	for r := base.Round(1); r <= 11; r++ {
		k, err := c.Store.FinalBlock(r)
		must(t, err)
		must(t, errors.Join(txn.VerifyGroups(sig.Fastest, k.Payset)...))
		must(t, follow(fresh.Ledger, k)) // So a checkpoint's root is still what it was.
		if err := eval.CheckFresh(c.Ledger.Final(), k.Payset[0], 0); !errors.Is(err, eval.ErrReplay) {
			t.Errorf("replaying round %d: %v", r, err)
		}
	}
	for range 8 {
		must(t, follow(fresh.Ledger, commit(t, c, c.Pay(bob, alice.Address, 1))))
	}
}
