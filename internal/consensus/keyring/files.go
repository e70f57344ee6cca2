package keyring

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// Extension ends the name of every key file.
	Extension = ".votekey"
	// scrapExtension marks a key that is being made or destroyed. A crash may leave one behind.
	scrapExtension = ".scrap"
	// MaxKeys bounds the keys of one node, each of which costs two syncs a step.
	MaxKeys = 64
)

// Create makes a new random key in a folder, readable by its owner only, and returns its public part.
func Create(dir string, address base.Address, first, last base.Round) (genesis.Keys, error) {
	_, public, err := create(OS, dir, address, first, last)
	return public, err
}

func create(
	disk Disk, dir string, address base.Address, first, last base.Round,
) (path string, public genesis.Keys, err error) {
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return "", public, err
	}
	scrap, scrapPath, err := disk.CreateSecret(dir, scrapExtension)
	if err != nil {
		return "", public, err
	}
	defer disk.Remove(scrapPath) //nolint:errcheck // It is gone unless this fails.
	key, err := Generate(scrap, address, sig.RandomSeed(), first, last)
	public = key.Public()
	key.disk, key.path = disk, filepath.Join(dir, fmt.Sprintf("%.8s-%x%s", address, public.Vote[:4], Extension))
	if err == nil {
		err = key.dropAnchor(scrapPath)
	}
	if err = errors.Join(err, scrap.Close()); err == nil {
		err = disk.Rename(scrapPath, key.path)
	}
	if err != nil {
		_ = disk.Remove(anchorOf(key.path)) // There may be none yet.
		return "", public, err
	}
	return key.path, public, disk.SyncDir(dir)
}

// Prepare is Create for a running node. It does the slow part of a key's first use, so that Ring.Add is quick.
func Prepare(disk Disk, dir string, network base.Digest, address base.Address, first, last base.Round) (*Key, error) {
	path, _, err := create(disk, dir, address, first, last)
	if err != nil {
		return nil, err
	}
	key, err := open(disk, path)
	if err != nil {
		return nil, err
	}
	_ = key.secrets.Bind(network) // A new key belongs to no other.
	key.secrets.Erase(base.EndOf(first.Back(1)))
	return key, nil
}

// Open loads the key in a file, and holds it back if the file is a copy.
func Open(path string) (*Key, error) { return open(OS, path) }

func open(disk Disk, path string) (*Key, error) {
	if _, err := disk.Stat(path); err != nil {
		return nil, err
	}
	file, err := disk.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	key, err := Load(file)
	if err == nil {
		key.disk, key.path = disk, path
		err = key.checkAnchor()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return key, nil
}

// OpenDir returns a ring of the keys in a folder. A node without the folder only follows the chain.
func OpenDir(disk Disk, dir string, network base.Digest) (*Ring, error) {
	names, err := disk.List(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	ring := New(network)
	slices.Sort(names)
	for _, name := range names {
		switch path := filepath.Join(dir, name); filepath.Ext(path) {
		case scrapExtension:
			err = wipe(disk, path)
		case Extension:
			err = ring.addFile(disk, path)
		default:
			continue
		}
		if err != nil {
			return nil, errors.Join(err, ring.Close())
		}
	}
	return ring, nil
}

func (r *Ring) addFile(disk Disk, path string) error {
	key, err := open(disk, path)
	if err != nil {
		return err
	}
	if err := r.Add(key); err != nil {
		return errors.Join(fmt.Errorf("%s: %w", path, err), key.Close())
	}
	return nil
}

// Destroy closes a key that is in no ring, overwrites its file and deletes it.
func (k *Key) Destroy() error {
	if err := k.Close(); err != nil || k.path == "" {
		return err
	}
	// Renamed first, since a half-overwritten key would keep the node from starting.
	scrap := strings.TrimSuffix(k.path, Extension) + scrapExtension
	if err := k.disk.Rename(k.path, scrap); err != nil {
		return err
	}
	if err := k.disk.SyncDir(filepath.Dir(scrap)); err != nil {
		return err
	}
	_ = k.disk.Remove(anchorOf(k.path)) // It holds nothing, and may be gone already.
	return wipe(k.disk, scrap)
}

func wipe(disk Disk, path string) error {
	file, err := disk.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil {
		_, err = file.Write(make([]byte, min(info.Size(), 2*halfBytes)))
	}
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return disk.Remove(path)
}
