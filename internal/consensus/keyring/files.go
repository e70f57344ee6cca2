package keyring

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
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
	_, public, err := create(dir, address, first, last)
	return public, err
}

func create(dir string, address base.Address, first, last base.Round) (path string, public genesis.Keys, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", public, err
	}
	scrap, err := os.CreateTemp(dir, "*"+scrapExtension)
	if err != nil {
		return "", public, err
	}
	defer os.Remove(scrap.Name())
	key, err := Generate(osFile{scrap}, address, sig.RandomSeed(), first, last)
	public = key.Public()
	key.path = filepath.Join(dir, fmt.Sprintf("%.8s-%x%s", address, public.Vote[:4], Extension))
	if err == nil {
		err = key.dropAnchor(scrap.Name())
	}
	if err = errors.Join(err, scrap.Close()); err == nil {
		err = os.Rename(scrap.Name(), key.path)
	}
	if err != nil {
		_ = os.Remove(anchorOf(key.path)) // There may be none yet.
		return "", public, err
	}
	return key.path, public, atomicfile.SyncDir(dir)
}

// Prepare is Create for a running node. It does the slow part of a key's first use, so that Ring.Add is quick.
func Prepare(dir string, network base.Digest, address base.Address, first, last base.Round) (*Key, error) {
	path, _, err := create(dir, address, first, last)
	if err != nil {
		return nil, err
	}
	key, err := Open(path)
	if err != nil {
		return nil, err
	}
	_ = key.secrets.Bind(network) // A new key belongs to no other.
	key.secrets.Erase(base.EndOf(first.Back(1)))
	return key, nil
}

type osFile struct{ *os.File }

func (f osFile) SyncData() error { return f.Sync() }

// Open loads the key in a file, and holds it back if the file is a copy.
func Open(path string) (*Key, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	file, err := vfs.Default.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	key, err := Load(file)
	if err == nil {
		key.path = path
		err = key.checkAnchor()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return key, nil
}

// OpenDir returns a ring of the keys in a folder. A node without the folder only follows the chain.
func OpenDir(dir string, network base.Digest) (*Ring, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	ring := New(network)
	for _, entry := range entries {
		switch path := filepath.Join(dir, entry.Name()); filepath.Ext(path) {
		case scrapExtension:
			err = wipe(path)
		case Extension:
			err = ring.addFile(path)
		default:
			continue
		}
		if err != nil {
			return nil, errors.Join(err, ring.Close())
		}
	}
	return ring, nil
}

func (r *Ring) addFile(path string) error {
	key, err := Open(path)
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
	if err := os.Rename(k.path, scrap); err != nil {
		return err
	}
	if err := atomicfile.SyncDir(filepath.Dir(scrap)); err != nil {
		return err
	}
	_ = os.Remove(anchorOf(k.path)) // It holds nothing, and may be gone already.
	return wipe(scrap)
}

func wipe(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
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
	return os.Remove(path)
}
