package dev

import (
	"errors"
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
	names, err := folderOf(from).Files()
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

func folderOf(path string) store.Folder { return store.Folder{FS: disk, Path: path} }

// restoreStore replaces a closed store with a copy of a snapshot.
func restoreStore(snapshot, path string) error {
	folder := folderOf(path)
	if err := cloneStore(snapshot, folder.Successor().Path); err != nil {
		return err
	}
	return folder.Replace()
}

// clearRestore removes what restoreStore has left, wherever that was cut short. The store has been opened since.
func clearRestore(path string) error {
	folder := folderOf(path)
	return errors.Join(folder.Successor().Remove(), folder.Predecessor().Remove())
}
