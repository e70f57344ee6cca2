package audit

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/offline"
)

// Verified is what a replay found.
type Verified struct {
	Rounds   base.Round  `json:"rounds"`
	Payments int         `json:"payments"`
	Hash     base.Digest `json:"hash"` // Of the last block.
	// Final is the last round that the folder proves final.
	// Later ones were committed on a certificate that a crash lost.
	Final base.Round `json:"final_round"`
	// RulesVersion is that of the last block.
	RulesVersion rules.Version `json:"rules_version"`
	// Verifier names the code that checked the signatures.
	Verifier string `json:"verifier"`
	// Restarts rest on the word of those who signed them, and of this node's operator.
	Restarts []config.TrustedBlock `json:"restarts,omitempty"`

	unfounded base.Round // The first round that counted under the stakes of a block that was not final, or 0.
}

// Progress is told how many rounds have been replayed.
type Progress func(done, total base.Round)

// Verify replays a stopped node's chain from the genesis into a scratch store, checking every
// signature, credential, certificate and balance, and then compares the two stores' accounts, records and movements.
func Verify(ctx context.Context, dir config.Dir, engine sig.Engine, progress Progress) (Verified, error) {
	stored, err := offline.OpenNode(dir)
	if err != nil {
		return Verified{}, err
	}
	defer stored.Close()
	if err := checkReplayable(dir, stored.Store()); err != nil {
		return Verified{}, err
	}
	replayed, err := newScratch(stored.Genesis(), engine)
	if err != nil {
		return Verified{}, err
	}
	defer replayed.discard()
	v, err := replayed.replay(ctx, stored.Store(), stored.Final().Round(), progress)
	if err != nil {
		return v, err
	}
	tip := replayed.Final().Tip()
	v.Hash, v.RulesVersion, v.Verifier = tip.Hash, tip.Version, replayed.engine.String()
	if err := sameAccounts(stored.Ledger, replayed.Ledger); err != nil {
		return v, err
	}
	if err := stored.AwaitMovements(ctx); err != nil {
		return v, err
	}
	if err := sameRecords(stored.Ledger, replayed.Ledger); err != nil {
		return v, err
	}
	if v.unfounded != 0 {
		return v, fmt.Errorf("every block replays and the balances match, "+
			"but the chain is proven final only through round %d: "+
			"round %d went ahead before the block that it rests on was final, "+
			"so another branch could have done the same; "+
			"compare the hash of a later block with the other operators", v.Final, v.unfounded)
	}
	return v, nil
}

func checkReplayable(dir config.Dir, s *store.Store) error {
	if first := s.First(); first > 1 {
		return fmt.Errorf("%s keeps blocks only from round %d, so it cannot be replayed; verify an archival node",
			dir, first)
	}
	if last, _ := s.Last(); last == 0 {
		return nil
	}
	h, err := s.Header(1)
	if err == nil && !h.IsRestart() && !h.IsEmpty() && h.Credential == (sig.VRFProof{}) {
		return errors.New("the chain was made in developer mode, so it has no lotteries or votes to verify")
	}
	return err
}
