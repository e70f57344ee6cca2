package ledger_test

import (
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

var fileKinds = []string{".sst", ".blob", ".blocks", ".accounts"}

// chainWithEachKindOfFile calls wrap with its disk before it is opened for the last time.
func chainWithEachKindOfFile(t *testing.T, wrap func(vfs.FS) vfs.FS) *ledgertest.Chain {
	c, payer := ledgertest.New(t, ledgertest.Genesis(40)), ledgertest.NewUser(1)
	for r := range 8 {
		var groups []*txn.Group
		for i := range 4 + r%2*36 {
			groups = append(groups, c.Pay(payer, ledgertest.NewUser(i).Address, 1))
		}
		c.Commit(groups...)
	}
	c.Close()
	c.FS = wrap(c.FS)
	restartAtRest(t, c)
	return c
}

func scrub(t *testing.T, c *ledgertest.Chain) error {
	return c.Store.Scrub(t.Context(), func(int) error { return nil })
}

func TestAScrubFindsDamageInEachKindOfFileAndTheStoreGoesOn(t *testing.T) {
	for _, kind := range fileKinds {
		c := chainWithEachKindOfFile(t, func(disk vfs.FS) vfs.FS { return disk })
		names, err := c.FS.List(ledgertest.Dir)
		if err = errors.Join(err, scrub(t, c)); err != nil {
			t.Fatal(err)
		}
		for _, name := range names {
			if path.Ext(name) == kind {
				flipEarly(t, c.FS, path.Join(ledgertest.Dir, name))
			}
		}
		err = scrub(t, c)
		if !errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), kind) || c.Store.Err() != nil {
			t.Errorf("%s: the scrub says %v, and the store %v", kind, err, c.Store.Err())
		}
	}
}

// refusal is what the system answers to reads of one kind of file.
type refusal struct {
	kind  string
	errno syscall.Errno
}

func TestAScrubTakesOnlyABadSectorOfTheSystemsErrorsForDamage(t *testing.T) {
	var refusing atomic.Pointer[refusal]
	c := chainWithEachKindOfFile(t, func(disk vfs.FS) vfs.FS {
		return errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			r := refusing.Load()
			if r != nil && path.Ext(op.Path) == r.kind && op.Kind.ReadOrWrite() == errorfs.OpIsRead {
				return &fs.PathError{Op: "read", Path: op.Path, Err: r.errno}
			}
			return nil
		}))
	})
	for _, kind := range fileKinds {
		for _, errno := range []syscall.Errno{syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.EIO} {
			refusing.Store(&refusal{kind: kind, errno: errno})
			err := scrub(t, c)
			if err == nil || errors.Is(err, store.ErrDamaged) != (errno == syscall.EIO) {
				t.Errorf("%s: with %q the scrub says %v", kind, errno, err)
			}
		}
	}
	refusing.Store(nil)
	if err := scrub(t, c); err != nil {
		t.Errorf("afterwards it says %v", err)
	}
}

// countingFS counts the files that are open.
type countingFS struct {
	vfs.FS
	open atomic.Int64
}

type countedFile struct {
	vfs.File
	disk *countingFS
}

func (f countedFile) Close() error {
	f.disk.open.Add(-1)
	return f.File.Close()
}

func (d *countingFS) count(f vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	d.open.Add(1)
	return countedFile{File: f, disk: d}, nil
}

func (d *countingFS) Open(name string, o ...vfs.OpenOption) (vfs.File, error) {
	return d.count(d.FS.Open(name, o...))
}

func (d *countingFS) OpenDir(name string) (vfs.File, error) { return d.count(d.FS.OpenDir(name)) }

func (d *countingFS) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return d.count(d.FS.Create(name, c))
}

func (d *countingFS) OpenReadWrite(name string, c vfs.DiskWriteCategory, o ...vfs.OpenOption) (vfs.File, error) {
	return d.count(d.FS.OpenReadWrite(name, c, o...))
}

func TestAStoreThatHasStoppedClosesItsFiles(t *testing.T) {
	for _, cause := range []string{"damage", "a full disk"} {
		c, payer := ledgertest.New(t, ledgertest.Genesis(2)), ledgertest.NewUser(1)
		c.Commit(c.Pay(payer, payer.Address, 1))
		c.Close()
		var full atomic.Bool
		disk := &countingFS{FS: errorfs.Wrap(c.FS, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if full.Load() && op.Kind == errorfs.OpFileWrite {
				return syscall.ENOSPC
			}
			return nil
		}))}
		s, err := store.Open(ledgertest.Dir, store.Options{FS: disk})
		must(t, err)
		_, err = s.FinalBlock(1)
		must(t, err)
		if cause == "damage" {
			err = s.Damaged(errors.New("a flipped bit"))
		} else {
			full.Store(true)
			err = s.Write(s.NewBatch())
		}
		before := disk.open.Load()
		if closing := s.Close(); err == nil || !errors.Is(closing, err) || before == 0 || disk.open.Load() != 0 {
			t.Errorf("after %s, %d of %d files stay open: %v", cause, disk.open.Load(), before, closing)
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
	c.Reopen()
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
