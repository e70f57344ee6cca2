package image

import (
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Disk is the machine's file system, with three differences. It never waits for a write to be durable, so what it
// holds survives a killed process but not a power cut. It reuses no file. And a Shelf can hold its changes still.
type Disk struct {
	vfs.FS
	still sync.RWMutex // Shared during each change.
}

// NewDisk returns one for a store and the Shelf of its images.
func NewDisk() *Disk { return &Disk{FS: vfs.Default} }

func (d *Disk) change(do func() error) error {
	d.still.RLock()
	defer d.still.RUnlock()
	return do()
}

func (d *Disk) open(do func() (vfs.File, error)) (vfs.File, error) {
	d.still.RLock()
	defer d.still.RUnlock()
	f, err := do()
	if err != nil {
		return nil, err
	}
	return file{File: f, disk: d}, nil
}

// Create replaces a file of that name, and leaves alone whatever else links to it.
func (d *Disk) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return d.open(func() (vfs.File, error) { return d.FS.Create(name, c) })
}

// OpenReadWrite implements vfs.FS.
func (d *Disk) OpenReadWrite(name string, c vfs.DiskWriteCategory, o ...vfs.OpenOption) (vfs.File, error) {
	return d.open(func() (vfs.File, error) { return d.FS.OpenReadWrite(name, c, o...) })
}

// ReuseForWrite makes a new file, since an image may share the old.
func (d *Disk) ReuseForWrite(old, name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	if err := d.Remove(old); err != nil {
		return nil, err
	}
	return d.Create(name, c)
}

// OpenDir implements vfs.FS.
func (d *Disk) OpenDir(name string) (vfs.File, error) {
	return d.open(func() (vfs.File, error) { return d.FS.OpenDir(name) })
}

// Remove implements vfs.FS.
func (d *Disk) Remove(name string) error { return d.change(func() error { return d.FS.Remove(name) }) }

// Rename implements vfs.FS.
func (d *Disk) Rename(from, to string) error {
	return d.change(func() error { return d.FS.Rename(from, to) })
}

// Unwrap implements vfs.FS.
func (d *Disk) Unwrap() vfs.FS { return d.FS }

type file struct {
	vfs.File
	disk *Disk
}

func (f file) Write(b []byte) (int, error) {
	f.disk.still.RLock()
	defer f.disk.still.RUnlock()
	return f.File.Write(b)
}

func (f file) WriteAt(b []byte, offset int64) (int, error) {
	f.disk.still.RLock()
	defer f.disk.still.RUnlock()
	return f.File.WriteAt(b, offset)
}

func (file) Sync() error                  { return nil }
func (file) SyncData() error              { return nil }
func (file) SyncTo(int64) (bool, error)   { return true, nil }
func (file) Preallocate(_, _ int64) error { return nil }
