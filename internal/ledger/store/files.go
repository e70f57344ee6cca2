package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// openFiles are all that a store has open, so that they can be closed even if Pebble is stuck.
type openFiles struct {
	mu  sync.Mutex
	set map[*guardedFile]bool
}

func (o *openFiles) add(f *guardedFile) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.set[f] = true
}

// close does nothing to a file that is closed already.
func (o *openFiles) close(f *guardedFile) error {
	o.mu.Lock()
	open := o.set[f]
	delete(o.set, f)
	o.mu.Unlock()
	if !open {
		return nil
	}
	return f.File.Close()
}

func (o *openFiles) closeAll() {
	o.mu.Lock()
	files := slices.Collect(maps.Keys(o.set))
	o.mu.Unlock()
	for _, f := range files {
		_ = o.close(f) // What was not synced counts as lost anyway.
	}
}

// guardedFile passes every use of a file through the guard.
type guardedFile struct {
	vfs.File
	guard    *guard
	name     string
	readOnly bool
}

func (f *guardedFile) Read(b []byte) (int, error) {
	if err := f.guard.beginRead(f.name); err != nil {
		return 0, err
	}
	defer f.guard.endRead()
	return f.File.Read(b)
}

func (f *guardedFile) ReadAt(b []byte, offset int64) (int, error) {
	if err := f.guard.beginRead(f.name); err != nil {
		return 0, err
	}
	defer f.guard.endRead()
	return f.File.ReadAt(b, offset)
}

func (f *guardedFile) Stat() (vfs.FileInfo, error) {
	if err := f.guard.beginRead(f.name); err != nil {
		return nil, err
	}
	defer f.guard.endRead()
	return f.File.Stat()
}

// Prefetch uses the file's descriptor, whose number may be another file's once it is closed. So does Preallocate.
func (f *guardedFile) Prefetch(offset, length int64) error {
	if err := f.guard.beginRead(f.name); err != nil {
		return err
	}
	defer f.guard.endRead()
	return f.File.Prefetch(offset, length)
}

// Preallocate passes its error on, since Pebble does without.
func (f *guardedFile) Preallocate(offset, length int64) (err error) {
	f.guard.change("extend", f.name, func() error {
		err = f.File.Preallocate(offset, length)
		return nil
	})
	return err
}

func (f *guardedFile) Write(b []byte) (n int, _ error) {
	f.guard.change("write", f.name, func() (err error) { n, err = f.File.Write(b); return err })
	return n, nil
}

func (f *guardedFile) WriteAt(b []byte, offset int64) (n int, _ error) {
	f.guard.change("write", f.name, func() (err error) { n, err = f.File.WriteAt(b, offset); return err })
	return n, nil
}

func (f *guardedFile) Sync() error {
	f.guard.change("sync", f.name, f.File.Sync)
	return nil
}

func (f *guardedFile) SyncData() error {
	f.guard.change("sync", f.name, f.File.SyncData)
	return nil
}

func (f *guardedFile) SyncTo(length int64) (full bool, _ error) {
	f.guard.change("sync", f.name, func() (err error) { full, err = f.File.SyncTo(length); return err })
	return full, nil
}

func (f *guardedFile) Close() error {
	if f.readOnly {
		return f.guard.files.close(f)
	}
	f.guard.change("close", f.name, func() error { return f.guard.files.close(f) })
	return nil
}

// lockFolder keeps other processes out of a store.
func lockFolder(disk vfs.FS, dir string) (io.Closer, error) {
	lock, err := disk.Lock(disk.PathJoin(dir, lockName))
	if path, is := errors.AsType[*fs.PathError](err); is && path.Op == "open" {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("data folder %s %w", dir, ErrLocked)
	}
	return lock, nil
}
