package node

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
)

// Verified is what a replay found.
type Verified struct {
	Rounds   base.Round  `json:"rounds"`
	Payments int         `json:"payments"`
	Hash     base.Digest `json:"hash"` // Of the last block.
	// Final is the last round that the folder proves final. Later ones were committed on a certificate that a crash lost.
	Final base.Round `json:"final_round"`
	// RulesVersion is that of the last block.
	RulesVersion rules.Version `json:"rules_version"`
	// Restarts rest on the word of those who signed them, and of this node's operator.
	Restarts []config.TrustedBlock `json:"restarts,omitempty"`
}

// Verify replays a stopped node's chain from the genesis into a scratch store, checking every
// signature, credential, certificate and balance, and then compares the two stores' accounts and records.
func Verify(ctx context.Context, dir config.Dir, progress func(done, total base.Round)) (v Verified, err error) {
	g, err := genesis.Load(dir.GenesisFile())
	if err != nil {
		return v, err
	}
	if _, err := os.Stat(dir.Chain()); err != nil {
		return v, err
	}
	stored, closeStored, err := openChain(dir.Chain(), g)
	if err != nil {
		return v, err
	}
	defer closeStored()
	if first := stored.Store().First(); first > 1 {
		return v, fmt.Errorf("%s keeps blocks only from round %d, so it cannot be replayed; verify an archival node", dir, first)
	}
	scratch, err := newReplay(g)
	if err != nil {
		return v, err
	}
	defer scratch.close()
	for last := stored.Final().Round(); scratch.Rounds < last; progress(scratch.Rounds, last) {
		if err := errors.Join(ctx.Err(), scratch.stored(stored.Store())); err != nil {
			return scratch.Verified, err
		}
	}
	v, tip := scratch.Verified, scratch.ledger.Final().Tip()
	v.Hash, v.RulesVersion = tip.Hash, tip.Version
	return v, cmp.Or(sameAccounts(stored, scratch.ledger), sameRecords(stored.Store(), scratch.ledger.Store()), scratch.unfounded)
}

func openChain(dir string, g *genesis.Genesis) (*ledger.Ledger, func(), error) {
	s, err := store.Open(dir, store.Options{})
	if err != nil {
		return nil, nil, err
	}
	l, err := ledger.Open(s, g)
	if err != nil {
		_ = s.Close()
		return nil, nil, err
	}
	return l, func() { _, _ = l.Close(), s.Close() }, nil
}

// sameAccounts checks the balances that the node would serve against those of the replay.
func sameAccounts(stored, replayed *ledger.Ledger) error {
	for _, l := range []*ledger.Ledger{stored, replayed} {
		snapshot, err := l.Store().Snapshot()
		if err != nil {
			return err
		}
		defer snapshot.Close()
		err = snapshot.ScanAccounts(func(key, _ []byte) error {
			address := base.Address(key[1:])
			have, err := stored.Final().Account(address)
			want, wantErr := replayed.Final().Account(address)
			if err = errors.Join(err, wantErr); err == nil && !reflect.DeepEqual(have, want) {
				err = fmt.Errorf("account %s is stored as %+v, but the chain makes it %+v", address, have, want)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// sameRecords checks the assets and the apply data that the node would serve against those of the replay.
func sameRecords(stored, replayed *store.Store) error {
	for _, s := range []*store.Store{stored, replayed} {
		for _, table := range []store.Table{store.Records, store.Outcomes} {
			err := s.ScanKeys(table.All(), func(key []byte) error {
				have, _, err := stored.Get(key)
				want, _, wantErr := replayed.Get(key)
				if err = errors.Join(err, wantErr); err == nil && !bytes.Equal(have, want) {
					err = fmt.Errorf("record %x is stored as %.64x, but the chain makes it %.64x", key, have, want)
				}
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}
