package store

import (
	"path/filepath"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

// IsSealed reports whether a file of a closed store is never written again, so that copies of the store may share it.
func IsSealed(name string) bool {
	return slices.Contains([]string{".sst", ".blob", blockFileSuffix, accounts.RunSuffix}, filepath.Ext(name))
}

// IsCopied reports whether a copy of a store needs a file. Each that it needs is only ever added to.
func IsCopied(name string) bool {
	return !slices.Contains([]string{lockName, markName, movingOutName, movingInName}, name)
}

// Settle puts all writes so far into the store's files, and waits for Pebble to finish its compactions, which each
// copy of the store would otherwise begin again.
func (s *Store) Settle() error {
	if err := s.Write(s.NewBatch()); err != nil {
		return err
	}
	return s.change(func() error {
		for s.db.Metrics().Compact.NumInProgress > 0 && s.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		return nil
	})
}

// Leave is Close for a store that is unlikely to open again: it loses nothing, but leaves its log to be replayed.
func (s *Store) Leave() error { return s.release(false) }
