package dev

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Windows cannot rename a folder in which a file is open.
func TestNoFileOfTheStoreIsOpenDuringARevert(t *testing.T) {
	dir := Must(filepath.EvalSymlinks(t.TempDir()))(t)
	open := func() (paths []string) {
		for _, fd := range Must(filepath.Glob("/proc/self/fd/*"))(t) {
			if path, _ := os.Readlink(fd); strings.HasPrefix(path, dir) {
				paths = append(paths, path)
			}
		}
		return paths
	}
	n := start(t, dir)
	saved := n.snapshot(t)
	for range 2 {
		check(t, n.client.Send(Context(t), n.bulky().Raw))
		Must(n.Advance(Context(t), 40))(t)
		n.look(t)
		if len(open()) == 0 {
			t.Fatal("the files of an open store are not seen")
		}
		resume := n.pause()
		check(t, n.chain.close((*store.Store).Leave))
		if paths := open(); len(paths) > 0 {
			t.Errorf("%v are open", paths)
		}
		n.chain = Must(n.openChain())(t)
		resume()
		Must(n.Revert(saved, false))(t)
	}
}
