package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
)

// rebuildPause is the rest after all peers have been asked in vain.
const rebuildPause = 500 * time.Millisecond

var errNoSupply = errors.New("no peer supplies the blocks")

// rebuild makes a second store from peers' blocks, each verified as in catching up. It can be cut short and run again.
type rebuild struct {
	net      catchup.Network
	genesis  *genesis.Genesis
	consents func(*block.Restart) bool
	log      *slog.Logger
	// patience is how long it may go without a block.
	patience time.Duration
	reached  atomic.Uint64
}

// goal is what the new store must have before it can replace the old.
type goal struct {
	// The old store's last final block, or zero if that is not known: then a peer's last will do.
	config.TrustedBlock
	// snapshot is set if the old store lacks the first blocks, and so need not get them.
	snapshot bool
}

func (b *rebuild) run(ctx context.Context, s *store.Store, to goal) error {
	if _, begun := s.Last(); to.snapshot && !begun {
		if err := (&catchup.Snapshot{Net: b.net, Store: s, Genesis: b.genesis, Log: b.log}).Fetch(ctx, to.Round, to.Hash); err != nil {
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
	draws := newLotteries(l, sig.Fastest)
	for moved := time.Now(); ctx.Err() == nil; {
		for _, peer := range b.net.Peers() {
			before := l.Final().Round()
			err := b.follow(ctx, draws, peer, to)
			if errors.Is(err, errForged) {
				b.net.Punish(peer, err)
			}
			if l.Final().Round() > before {
				moved = time.Now()
			}
			if final := l.Final().Round(); s.Err() != nil || to.Round > 0 && final >= to.Round || to.Round == 0 && final > 0 && errors.Is(err, io.EOF) {
				return cmp.Or(s.Err(), to.check(s))
			}
		}
		if time.Since(moved) > b.patience {
			return fmt.Errorf("%w after round %d", errNoSupply, l.Final().Round())
		}
		select {
		case <-time.After(rebuildPause):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

var errOtherChain = errors.New("the peers' chain is not this node's")

func (g goal) check(s *store.Store) error {
	if g.Round == 0 {
		return nil
	}
	h, err := s.Header(g.Round)
	if err == nil && h.Hash() != g.Hash {
		return fmt.Errorf("%w: its block %d is %s, not %s", errOtherChain, g.Round, h.Hash(), g.Hash)
	}
	return err
}

// follow commits a peer's blocks as far as they are proven final. It returns io.EOF if the peer has no more.
func (b *rebuild) follow(ctx context.Context, draws lotteries, peer agreement.Peer, to goal) error {
	l, params := draws.ledger, b.genesis.Params
	branch, head := catchup.Branch(b.net, peer, l.Final().Tip()), l.Final()
	var open []block.Certified // Applied, and not known to be final.
	proven := agreement.ProgressFrom(head.Round())
	for to.Round == 0 || l.Final().Round() < to.Round {
		c, err := branch.Next(ctx)
		if errors.Is(err, io.EOF) {
			return b.cross(ctx, l, peer, open)
		} else if err != nil {
			return err
		}
		final, parent := l.Final().Round(), &head.Tip().Header
		if !proven.Opens(params, parent) {
			return fmt.Errorf("round %d went ahead before the block that it rests on was final", c.Round)
		}
		var seed block.Seed
		if r := params.SeedRound(c.Round); r > final {
			seed = open[r-final-1].Seed
		} else {
			seed = draws.Seed(r)
		}
		if c.Prev != head.Tip().Hash {
			return errOtherChain
		}
		if _, err := agreement.VerifyStored(params, draws.Lottery(c.Round, c.Prev, seed), head.Tip(), &c); err != nil {
			return fmt.Errorf("%w: %w", errForged, err)
		}
		k, err := branch.Block(ctx, &c.Header)
		if err == nil {
			err = errors.Join(txn.VerifyGroups(sig.Fastest, k.Payset)...)
		}
		if err == nil {
			head, err = l.Apply(k)
		}
		if err != nil {
			return err
		}
		open = append(open, c)
		// This node confirmed the goal's block, which is proof enough. Others need the certificates, and at a gate the final one.
		confirmed := head.Tip().Hash == to.Hash && allCertified(open) && (!params.IsGate(c.Version, c.Round) || c.Certificate.IsFinal(params))
		if proven.Add(params, parent, &c); proven.Final == c.Round || confirmed {
			if err := b.commit(l, open); err != nil {
				return err
			}
			open = nil
		}
	}
	return nil
}

// allCertified reports whether a store could serve blocks that no final certificate covers.
func allCertified(chain []block.Certified) bool {
	return !slices.ContainsFunc(chain, func(c block.Certified) bool { return len(c.Certificate) == 0 })
}

func (b *rebuild) commit(l *ledger.Ledger, chain []block.Certified) error {
	for i := range chain {
		if err := l.Commit(chain[i].Hash(), chain[i].Certificate); err != nil {
			return err
		}
		b.reached.Store(uint64(chain[i].Round))
	}
	return nil
}

// cross follows the restart at which a peer's chain ends, if there is one that has the operator's consent.
func (b *rebuild) cross(ctx context.Context, l *ledger.Ledger, peer agreement.Peer, open []block.Certified) error {
	if !allCertified(open) {
		return io.EOF
	}
	last := &l.Final().Tip().Header
	if len(open) > 0 {
		last = &open[len(open)-1].Header
	}
	list, _ := catchup.Restarts(ctx, b.net, peer, last.Round) // Another peer may answer.
	for _, r := range list {
		if r.Prev != last.Hash() || !r.IsComplete() || !b.consents(r) {
			continue
		}
		if _, err := l.CheckRestart(r); err == nil {
			if err := b.commit(l, open); err != nil {
				return err
			}
			return cmp.Or(l.CommitRestart(r), l.Resume())
		}
	}
	return io.EOF
}
