package audit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/follow"
	"github.com/allot-ledger/allot/internal/node/offline"
)

// scratch is a ledger in a temporary folder, in which a chain is replayed from the genesis.
type scratch struct {
	*offline.Chain
	dir    string
	engine sig.Engine
}

func newScratch(g *genesis.Genesis, engine sig.Engine) (*scratch, error) {
	dir, err := os.MkdirTemp("", "allot-verify-")
	if err != nil {
		return nil, err
	}
	chain, err := offline.Open(dir, g)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &scratch{Chain: chain, dir: dir, engine: engine}, nil
}

func (s *scratch) discard() {
	s.Close()
	_ = os.RemoveAll(s.dir) // The system clears what stays.
}

// replay checks and commits a store's blocks through a round. It returns what it has found, also after an error.
func (s *scratch) replay(ctx context.Context, from *store.Store, last base.Round, progress Progress) (Verified, error) {
	var found Verified
	f := follow.New(s.Ledger, s.engine, follow.FromStore(from), follow.Stored)
	for ; found.Rounds < last; progress(found.Rounds, last) {
		next, opens := found.Rounds+1, f.Opens()
		if err := f.Advance(ctx); errors.Is(err, io.EOF) {
			return found, fmt.Errorf("round %d: the restart does not follow the block before it", next)
		} else if err != nil {
			return found, err
		}
		found.Rounds, found.Payments = s.Final().Round(), f.Transactions()
		if s.Final().InRestart(next) {
			header, err := s.Store().Header(next)
			if err != nil {
				return found, err
			}
			found.Restarts = append(found.Restarts, config.TrustedBlock{Round: next, Hash: header.Hash()})
		} else if !opens && found.unfounded == 0 {
			found.unfounded = next
		}
		if found.unfounded == 0 {
			found.Final = f.Final()
		}
	}
	return found, nil
}
