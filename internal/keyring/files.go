package keyring

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/genesis"
	"github.com/allot-ledger/allot/internal/sig"
)

const (
	// Extension ends the name of every key file.
	Extension = ".votekey"
	// MaxKeys bounds the keys of one node, each of which costs two syncs a step.
	MaxKeys = 64
)

// Create makes a new random key in a folder, readable by its owner only, and returns its public part.
func Create(dir string, address base.Address, first, last base.Round) (genesis.Keys, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return genesis.Keys{}, err
	}
	temporary, err := os.CreateTemp(dir, "new-*")
	if err != nil {
		return genesis.Keys{}, err
	}
	defer os.Remove(temporary.Name())
	key, err := Generate(osFile{temporary}, address, sig.RandomSeed(), first, last)
	if err := errors.Join(err, temporary.Close()); err != nil {
		return genesis.Keys{}, err
	}
	public := key.Public()
	name := fmt.Sprintf("%.8s-%x%s", address, public.Vote[:4], Extension)
	if err := os.Rename(temporary.Name(), filepath.Join(dir, name)); err != nil {
		return genesis.Keys{}, err
	}
	folder, err := vfs.Default.OpenDir(dir)
	if err != nil {
		return genesis.Keys{}, err
	}
	return public, errors.Join(folder.Sync(), folder.Close())
}

type osFile struct{ *os.File }

func (f osFile) SyncData() error { return f.Sync() }

// Open loads the key in a file.
func Open(path string) (*Key, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	file, err := vfs.Default.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	key, err := Load(file)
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
		if !strings.HasSuffix(entry.Name(), Extension) {
			continue
		}
		if len(ring.keys) == MaxKeys {
			return nil, errors.Join(fmt.Errorf("%s holds more than %d voting keys", dir, MaxKeys), ring.Close())
		}
		path := filepath.Join(dir, entry.Name())
		key, err := Open(path)
		if err != nil {
			return nil, errors.Join(err, ring.Close())
		}
		if err := ring.Add(key); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", path, err), key.Close(), ring.Close())
		}
	}
	return ring, nil
}
