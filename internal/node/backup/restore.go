package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/founding"
	"github.com/allot-ledger/allot/internal/node/offline"
	"github.com/allot-ledger/allot/internal/serve/tokens"
)

// Restorer makes a node's folder from a backup.
type Restorer struct {
	// Dir must be empty or not exist.
	Dir config.Dir
	// WithTokens brings the named tokens back, and with them any that has been revoked since.
	WithTokens bool
}

// Restored is what a folder was given.
type Restored struct {
	Head
	PeerID       string `json:"peer_id"`
	Permissioned bool   `json:"permissioned"`
	// HadTokens says that the backup has named tokens, whether or not they were restored.
	HadTokens bool          `json:"had_tokens"`
	Settings  config.Config `json:"-"`
}

// Restore trusts nothing in the backup. Unless it succeeds, the folder holds no node.
func (r Restorer) Restore(ctx context.Context, from io.Reader) (Restored, error) {
	items, head, err := open(from)
	if err != nil {
		return Restored{}, err
	}
	if err := codec.CheckVersion(head.StoreVersion, store.Version); err != nil {
		return Restored{}, fmt.Errorf("the backup's chain %w", err)
	}
	site, err := claim(r.Dir)
	if err != nil {
		return Restored{}, err
	}
	defer site.clear()
	result := Restored{Head: head}
	if err := unpackFiles(items, site.work); err != nil {
		return result, err
	}
	if err := r.settle(site.work, &result); err != nil {
		return result, err
	}
	if err := unpackChain(ctx, items, site.work); err != nil {
		return result, err
	}
	if err := checkChain(site.work, head); err != nil {
		return result, err
	}
	if result.PeerID, err = founding.Equip(site.work); err != nil {
		return result, err
	}
	return result, site.finish()
}

// unpackFiles takes only names from a fixed list, each once, so no name can lead elsewhere.
func unpackFiles(items *itemReader, dir config.Dir) error {
	allowed := append(fileNames(), top.GenesisFile())
	for {
		item, content, err := items.nextItem()
		if err != nil {
			return cutShort(err)
		}
		name := string(item)
		if name == chainName {
			return nil
		}
		i := slices.Index(allowed, name)
		if i < 0 || len(content) > maxFileBytes && name != top.GenesisFile() {
			return fmt.Errorf("%w: no backup has such a file as its %.60q", ErrChanged, name)
		}
		allowed = slices.Delete(allowed, i, i+1)
		path := dir.Path(filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := atomicfile.Create(path, content, 0o600); err != nil {
			return err
		}
	}
}

// settle checks the files before the long work begins.
func (r Restorer) settle(dir config.Dir, result *Restored) error {
	g, err := genesis.Load(dir.GenesisFile())
	if err != nil {
		return fmt.Errorf("the backup's genesis: %w", err)
	}
	if g.Hash() != result.GenesisHash || g.Network != result.Network {
		return fmt.Errorf("%w: its genesis is not the one that its head names", ErrChanged)
	}
	result.Permissioned = g.Permissioned()

	// A mistake that was in the settings is the operator's to mend, and no reason to lose the chain.
	if result.Settings, err = dir.Load(); errors.Is(err, fs.ErrNotExist) {
		result.Settings = config.Default()
		if err := dir.Save(result.Settings); err != nil {
			return err
		}
	}

	named, err := tokens.File(dir.NamedTokensFile()).Load()
	result.HadTokens = len(named) > 0
	if !r.WithTokens {
		return os.RemoveAll(dir.NamedTokensFile())
	}
	if err != nil {
		return fmt.Errorf("the backup's tokens cannot be restored: %w", err)
	}
	return nil
}

func unpackChain(ctx context.Context, items *itemReader, dir config.Dir) (err error) {
	s, err := store.Open(dir.Chain(), store.Options{})
	if err != nil {
		return err
	}
	defer func() {
		if closeErr := s.Close(); err == nil {
			err = closeErr
		}
	}()
	loader := s.Load()
	for ctx.Err() == nil {
		key, value, err := items.nextItem()
		if errors.Is(err, io.EOF) {
			return loader.Finish()
		} else if err != nil {
			return err
		}
		if err := loader.Add(key, value); err != nil {
			return fmt.Errorf("restoring the chain: %w", err)
		}
	}
	return ctx.Err()
}

func checkChain(dir config.Dir, head Head) error {
	chain, err := offline.OpenNode(dir)
	if err != nil {
		return fmt.Errorf("the backup's chain does not open: %w", err)
	}
	defer chain.Close()
	if tip := chain.Final().Tip(); tip.Round != head.Round || tip.Hash != head.Hash {
		return fmt.Errorf("%w: its chain does not end at the block that its head names", ErrChanged)
	}
	return nil
}
