package repair

import (
	"io/fs"
	"log/slog"
	"path"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
)

// noPeers is a network in which a repair gets nowhere.
type noPeers struct{ catchup.Network }

func (noPeers) Peers() []agreement.Peer { return nil }

func TestTheWarningOfDamageIsOnlyForDamageAndClears(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		chain, payer := ledgertest.New(t, ledgertest.Genesis(2)), ledgertest.NewUser(1)
		chain.Commit(chain.Pay(payer, payer.Address, 1))
		chain.Close()
		var failing atomic.Pointer[syscall.Errno] // What opening one of the store's tables gives.
		chain.FS = errorfs.Wrap(chain.FS, errorfs.InjectorFunc(func(op errorfs.Op) error {
			isTable := path.Dir(op.Path) == ledgertest.Dir && path.Ext(op.Path) == ".sst"
			if errno := failing.Load(); errno != nil && isTable && op.Kind == errorfs.OpOpen {
				return &fs.PathError{Op: "open", Path: op.Path, Err: *errno}
			}
			return nil
		}))
		chain.Reopen()
		synctest.Wait()
		site := Site{Dir: "node", Store: store.Options{FS: vfs.NewMem()}, Log: slog.New(slog.DiscardHandler)}
		s := &Scrubber{Site: site, Ledger: chain.Ledger, Net: noPeers{}}
		go s.Run(t.Context()) //nolint:errcheck // Without peers it ends only with the test.

		for _, stage := range []struct {
			errno   *syscall.Errno
			warning string
		}{
			{errno: new(syscall.EMFILE)},
			{errno: new(syscall.EIO), warning: "is damaged"},
			{errno: nil},
		} {
			failing.Store(stage.errno)
			time.Sleep(3 * leastScrubRest)
			got := s.Warning()
			if (got == "") != (stage.warning == "") || !strings.Contains(got, stage.warning) {
				t.Errorf("where %q is due, it warns %q", stage.warning, got)
			}
			if _, err := site.Store.FS.Stat(site.folder().Successor().Path); (err == nil) != (got != "") {
				t.Errorf("with the warning %q, looking for a second store gives %v", got, err)
			}
		}
	})
}
