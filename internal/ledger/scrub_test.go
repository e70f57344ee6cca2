package ledger_test

import (
	"errors"
	"path"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

func TestAScrubFindsDamageInEachKindOfFileAndTheStoreGoesOn(t *testing.T) {
	for _, kind := range []string{".sst", ".blob", ".blocks", ".accounts"} {
		c, payer := ledgertest.New(t, ledgertest.Genesis(40)), ledgertest.NewUser(1)
		for r := range 8 {
			var groups []*txn.Group
			for i := range 4 + r%2*36 {
				groups = append(groups, c.Pay(payer, ledgertest.NewUser(i).Address, 1))
			}
			c.Commit(groups...)
		}
		restartAtRest(t, c)
		scrub := func() error { return c.Store.Scrub(t.Context(), func(int) error { return nil }) }
		names, err := c.FS.List(ledgertest.Dir)
		if err = errors.Join(err, scrub()); err != nil {
			t.Fatal(err)
		}
		for _, name := range names {
			if path.Ext(name) == kind {
				flipEarly(t, c.FS, path.Join(ledgertest.Dir, name))
			}
		}
		if err := scrub(); !errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), kind) || c.Store.Err() != nil {
			t.Errorf("%s: the scrub says %v, and the store %v", kind, err, c.Store.Err())
		}
	}
}

// restartAtRest holds up the merging of accounts, which would replace the files that are about to be damaged.
func restartAtRest(t *testing.T, c *ledgertest.Chain) {
	c.Close()
	c.FS = errorfs.Wrap(c.FS, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && path.Ext(op.Path) == ".accounts" {
			<-t.Context().Done()
		}
		return nil
	}))
	c.Restart()
}

func flipEarly(t *testing.T, fs vfs.FS, name string) {
	file, err := fs.OpenReadWrite(name, vfs.WriteCategoryUnspecified)
	if err != nil {
		t.Fatal(err)
	}
	b := make([]byte, 1)
	_, readErr := file.ReadAt(b, 40)
	_, err = file.WriteAt([]byte{^b[0]}, 40)
	if err = errors.Join(readErr, err, file.Close()); err != nil {
		t.Fatal(err)
	}
}
