package cluster

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// disk is a machine's disk until its next power cut. It implements keyring.Disk.
type disk struct {
	vfs.FS
	memory *vfs.MemFS
	// Writes take no virtual time, so a timer could only cut the power between them. The fuse blows amid them.
	fuse  atomic.Int64
	blown func()
}

func newDisk(memory *vfs.MemFS, blown func()) *disk {
	d := &disk{memory: memory, blown: blown}
	d.FS = errorfs.Wrap(memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && d.fuse.Add(-1) == 0 {
			d.blown()
		}
		return nil
	}))
	return d
}

func (d *disk) CreateSecret(dir, extension string) (keyring.File, string, error) {
	path := filepath.Join(dir, fmt.Sprintf("%.8x%s", sig.RandomSeed(), extension))
	file, err := d.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	return file, path, err
}

func (d *disk) Replace(path string, data []byte) error {
	file, err := d.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close(), d.Rename(path+".new", path), d.SyncDir(filepath.Dir(path)))
}

func (d *disk) SyncDir(dir string) error {
	folder, err := d.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func (d *disk) Stamp(path string) (keyring.Stamp, error) {
	info, err := d.Stat(path)
	if err != nil {
		return keyring.Stamp{}, err
	}
	return keyring.Stamp{ChangedNanos: uint64(info.ModTime().UnixNano())}, nil
}

// makeDir makes a folder that is on the disk with all above it.
func (d *disk) makeDir(dir string) error {
	err := d.MkdirAll(dir, 0o700)
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		err = d.SyncDir(filepath.Dir(dir))
	}
	return err
}
