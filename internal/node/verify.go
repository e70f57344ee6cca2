package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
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

	unfounded error // The first round that counted under the stakes of a block that was not final.
}

// Verify replays a stopped node's chain from the genesis into a scratch store, checking every
// signature, credential, certificate and balance, and then compares the two stores' accounts.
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
	scratch, err := os.MkdirTemp("", "allot-verify-")
	if err != nil {
		return v, err
	}
	defer os.RemoveAll(scratch)
	replayed, closeReplayed, err := openChain(scratch, g)
	if err != nil {
		return v, err
	}
	defer closeReplayed()

	draws, last := newLotteries(replayed, sig.Fastest), stored.Final().Round()
	for v.Rounds < last {
		if err := errors.Join(ctx.Err(), v.replayNext(stored.Store(), draws)); err != nil {
			return v, err
		}
		progress(v.Rounds, last)
	}
	v.Hash, v.RulesVersion = replayed.Final().Tip().Hash, replayed.Final().Tip().Version
	return v, cmp.Or(sameAccounts(stored, replayed), v.unfounded)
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

func (v *Verified) replayNext(from *store.Store, into lotteries) error {
	r, params, parent := v.Rounds+1, into.ledger.Genesis().Params, into.ledger.Final().Tip()
	certified, err := from.Certified(r)
	if err != nil {
		return err
	}
	if v.unfounded == nil && !agreement.Opens(params, &parent.Header, v.Final) {
		v.unfounded = fmt.Errorf("every block replays and the balances match, but the chain is proven final only through round %d: "+
			"round %d went ahead before the block that it rests on was final, so another branch could have done the same; "+
			"compare the hash of a later block with the other operators", v.Final, r)
	}
	lottery := into.Lottery(r, parent.Hash, into.Seed(params.SeedRound(r)))
	if _, err := agreement.Verify(params, lottery, parent, &certified); err != nil {
		return err
	}
	var b *block.Block
	if b, err = from.FinalBlock(r); err != nil {
		return err
	}
	if err := errors.Join(txn.VerifyGroups(sig.Fastest, b.Payset)...); err != nil {
		return fmt.Errorf("round %d: %w", r, err)
	}
	if _, err := into.ledger.Apply(b); err != nil {
		return err
	}
	if v.Rounds, v.Payments = r, v.Payments+b.Payset.Len(); agreement.IsFinal(params, certified.Certificate) && v.unfounded == nil {
		v.Final = r
	}
	return into.ledger.Commit(certified.Hash(), certified.Certificate)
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
