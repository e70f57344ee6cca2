package keyring

import (
	"errors"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
)

// Disk is where folders of keys lie: Pebble's file system, and what that lacks for secrets and anchors.
type Disk interface {
	vfs.FS
	// CreateSecret makes a file with a new name that ends in the extension, readable by its owner only.
	CreateSecret(dir, extension string) (f File, path string, err error)
	// Replace writes a small file whole or not at all. Its Stamp is on the disk too when it returns.
	Replace(path string, data []byte) error
	// SyncDir puts the names in a folder on the disk.
	SyncDir(dir string) error
	Stamp(path string) (Stamp, error)
}

// Stamp is what a file system knows of a file besides its contents.
type Stamp struct {
	Number, ChangedNanos, WrittenNanos uint64
	Sealed                             bool
	Linked                             bool // It has another name too.
}

// sealer is a Disk that may be able to reserve room beyond a file's end. No copy has that room,
// a copy over the file frees it, and a new owner or mode leaves it alone.
type sealer interface {
	CanSeal(dir string) bool
	// Seal counts as a write, and is on the disk when it returns.
	Seal(path string) error
}

// OS is the machine's own disk.
var OS Disk = osDisk{vfs.Default}

type osDisk struct{ vfs.FS }

type osFile struct{ *os.File }

func (f osFile) SyncData() error { return f.Sync() }

func (osDisk) CreateSecret(dir, extension string) (File, string, error) {
	file, err := os.CreateTemp(dir, "*"+extension)
	if err != nil {
		return nil, "", err
	}
	return osFile{file}, file.Name(), nil
}

func (osDisk) Replace(path string, data []byte) error {
	if err := atomicfile.Write(path, data, 0o600); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0) // Renaming changed its time.
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func (osDisk) SyncDir(dir string) error { return atomicfile.SyncDir(dir) }
