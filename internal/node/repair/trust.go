package repair

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
)

// trustedKey holds the last trusted block as ROUND:HASH, so that a node which starts again without
// the setting still has to reach it.
var trustedKey = store.Meta.Key([]byte("trusted"))

// Trust is the block that a node's chain must hold. It is zero if there is none.
type Trust struct{ config.TrustedBlock }

// LoadTrust returns the block from the settings, or else the one that a snapshot was fetched for.
// It checks it if the store has its round.
func LoadTrust(s *store.Store, configured config.TrustedBlock) (t Trust, err error) {
	t.TrustedBlock = configured
	if t.Round == 0 {
		if t.TrustedBlock, err = savedTrust(s); err != nil || t.Round == 0 {
			return t, err
		}
	}
	header, err := s.Header(t.Round)
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned) {
		return t, nil
	} else if err != nil {
		return t, err
	}
	return t, t.Check(header.Round, header.Hash())
}

// Check refuses a final block that stands where the trusted one should.
func (t Trust) Check(r base.Round, hash base.Digest) error {
	if r == t.Round && hash != t.Hash {
		return fmt.Errorf("block %d of this node's chain has the hash %s, but the trusted block has %s: "+
			"check chain.trusted_block, and if it is right, this node's peers are on another chain", r, hash, t.Hash)
	}
	return nil
}

func savedTrust(s *store.Store) (t config.TrustedBlock, err error) {
	_, err = s.View(trustedKey, t.UnmarshalText)
	return t, err
}

func saveTrust(s *store.Store, t config.TrustedBlock) error {
	text, _ := t.MarshalText() // It cannot fail.
	b := s.NewBatch()
	b.Set(trustedKey, text)
	return s.Write(b)
}
