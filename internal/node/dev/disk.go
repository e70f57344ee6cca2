package dev

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/ledger/store"
)

// disk never waits for a write to be durable. What it holds survives a killed process, but not a power cut.
var disk vfs.FS = hastyFS{vfs.Default}

type hastyFS struct{ vfs.FS }

type hastyFile struct{ vfs.File }

func hasty(f vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	return hastyFile{f}, nil
}

func (d hastyFS) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return hasty(d.FS.Create(name, c))
}

func (d hastyFS) OpenReadWrite(name string, c vfs.DiskWriteCategory, o ...vfs.OpenOption) (vfs.File, error) {
	return hasty(d.FS.OpenReadWrite(name, c, o...))
}

func (d hastyFS) ReuseForWrite(old, name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return hasty(d.FS.ReuseForWrite(old, name, c))
}

func (d hastyFS) OpenDir(name string) (vfs.File, error) { return hasty(d.FS.OpenDir(name)) }
func (d hastyFS) Unwrap() vfs.FS                        { return d.FS }

func (hastyFile) Sync() error                  { return nil }
func (hastyFile) SyncData() error              { return nil }
func (hastyFile) SyncTo(int64) (bool, error)   { return true, nil }
func (hastyFile) Preallocate(_, _ int64) error { return nil }

// cloneStore copies a closed store. It links the files that never change, which hold nearly all its bytes.
func cloneStore(from, to string) error {
	names, err := disk.List(from)
	if err := errors.Join(err, os.RemoveAll(to), os.MkdirAll(to, 0o700)); err != nil {
		return err
	}
	for _, name := range names {
		clone := vfs.Copy
		if store.IsSealed(name) {
			clone = vfs.LinkOrCopy
		}
		if err := clone(disk, filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return errors.Join(err, os.RemoveAll(to))
		}
	}
	return nil
}

// The names beside a store's folder while it is being replaced.
const nextSuffix, oldSuffix = ".next", ".old"

// restoreStore puts a copy of a snapshot beside a closed store, and moves that aside. finishRestore does the rest.
func restoreStore(snapshot, folder string) error {
	if err := cloneStore(snapshot, folder+nextSuffix); err != nil {
		return err
	}
	return os.Rename(folder, folder+oldSuffix)
}

// finishRestore leaves one whole store, wherever restoreStore was cut short.
func finishRestore(folder string) error {
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
		if err := os.Rename(folder+nextSuffix, folder); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return errors.Join(os.RemoveAll(folder+nextSuffix), os.RemoveAll(folder+oldSuffix))
}
