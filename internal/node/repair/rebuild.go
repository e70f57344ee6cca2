package repair

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/follow"
)

// rebuildPause is the rest after all peers have been asked in vain.
const rebuildPause = 500 * time.Millisecond

var errNoSupply = errors.New("no peer supplies the blocks")

// Goal is what a new store must have before it can replace the old.
type Goal struct {
	// The old store's last final block, or zero if that is not known: then a peer's last will do.
	config.TrustedBlock
	// snapshot is set if the old store lacks the first blocks, and so need not get them.
	snapshot bool
}

// GoalOf returns how far a ledger has come. It may be closed.
func GoalOf(l *ledger.Ledger) Goal {
	tip := l.Final().Tip()
	return Goal{TrustedBlock: config.TrustedBlock{Round: tip.Round, Hash: tip.Hash}, snapshot: l.Store().First() > 1}
}

// isMet reports whether a ledger has come far enough, given why the last peer's chain ended.
func (g Goal) isMet(l *ledger.Ledger, ended error) bool {
	final := l.Final().Round()
	if g.Round == 0 {
		return final > 0 && errors.Is(ended, io.EOF)
	}
	return final >= g.Round
}

func (g Goal) check(s *store.Store) error {
	if g.Round == 0 {
		return nil
	}
	h, err := s.Header(g.Round)
	if err == nil && h.Hash() != g.Hash {
		return fmt.Errorf("%w: its block %d is %s, not %s", follow.ErrOtherChain, g.Round, h.Hash(), g.Hash)
	}
	return err
}

// rebuild makes a second store from peers' blocks. It can be cut short and run again.
type rebuild struct {
	net      catchup.Network
	genesis  *genesis.Genesis
	engine   sig.Engine
	consents follow.Consent
	log      *slog.Logger
	reached  atomic.Uint64 // The last round that it has.
}

func (b *rebuild) run(ctx context.Context, s *store.Store, to Goal) error {
	if _, begun := s.Last(); to.snapshot && !begun {
		snapshot := &catchup.Snapshot{Net: b.net, Store: s, Genesis: b.genesis, Log: b.log}
		if err := snapshot.Fetch(ctx, to.Round, to.Hash); err != nil {
			return err
		}
	}
	l, err := ledger.Open(s, b.genesis)
	if err != nil {
		return err
	}
	defer l.Close()
	if err := l.Resume(); err != nil {
		return err
	}
	for moved := time.Now(); ctx.Err() == nil; {
		for _, peer := range b.net.Peers() {
			before := l.Final().Round()
			ended := b.follow(ctx, l, peer, to)
			if errors.Is(ended, follow.ErrForged) {
				b.net.Punish(peer, ended)
			}
			if err := s.Err(); err != nil {
				return err
			}
			if to.isMet(l, ended) {
				return to.check(s)
			}
			if l.Final().Round() > before {
				moved = time.Now()
			}
		}
		if time.Since(moved) > patience {
			return fmt.Errorf("%w after round %d", errNoSupply, l.Final().Round())
		}
		select {
		case <-time.After(rebuildPause):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// follow commits a peer's blocks as far as they are proven final. It returns io.EOF if the peer has no more.
func (b *rebuild) follow(ctx context.Context, l *ledger.Ledger, peer agreement.Peer, to Goal) error {
	f := follow.New(l, b.engine, follow.FromPeer(b.net, peer, b.consents), follow.Final)
	f.Confirmed = to.Hash
	for to.Round == 0 || l.Final().Round() < to.Round {
		if err := f.Advance(ctx); err != nil {
			return err
		}
		b.reached.Store(uint64(l.Final().Round()))
	}
	return nil
}
