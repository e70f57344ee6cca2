// Package repair gives a node a sound store. It scrubs the store for damage and replaces it with one fetched from
// peers, and it brings a new one to a snapshot. It never opens the voting keys.
package repair

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/follow"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// patience is how long a repair waits for any peer to supply the next block.
const patience = 30 * time.Second

// repairTables is few, since the node's own store has its share of the open files.
const repairTables = 64

// Advice is for an operator whose node cannot repair itself.
const Advice = "give it a peer that has the whole chain, or set chain.trusted_block to a recent block, " +
	"or put a backup in place of the folder chain/. Leave keys/ as it is."

// Site is a node's folder, with the means to reach its disk and its peers.
type Site struct {
	Dir      config.Dir
	Settings config.Config
	// Store has the disk, which is not nil.
	Store store.Options
	Log   *slog.Logger
	// Connect returns a network on which the node has no ledger to offer. It neither listens nor dials yet.
	Connect func(*genesis.Genesis) (*gossip.Net, error)
	// Show, unless it is nil, has the API answer with a status from now on.
	Show func(func() health.Status) error
}

func (s Site) folder() store.Folder { return store.Folder{FS: s.Store.FS, Path: s.Dir.Chain()} }

// join connects to the peers in the settings.
func (s Site) join(g *genesis.Genesis) (*gossip.Net, error) {
	net, err := s.Connect(g)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(net.Listen(s.Settings.P2P.Listen), net.Dial(s.Settings.P2P.Peers)); err != nil {
		_ = net.Close() // The first error is the one that explains.
		return nil, err
	}
	return net, nil
}

// withSuccessor opens the store that is to replace the node's, as far as it has come.
func (s Site) withSuccessor(use func(*store.Store) error) error {
	options, successor := s.Store, s.folder().Successor()
	options.OpenTables = repairTables
	next, err := store.Open(successor.Path, options)
	if err == nil {
		err = use(next)
		err = errors.Join(err, next.Close())
	}
	if errors.Is(err, store.ErrDamaged) || errors.Is(err, follow.ErrOtherChain) {
		// The next try starts afresh. The error is not wrapped, since it is not about the node's own store.
		return errors.Join(errors.New(err.Error()), successor.Remove())
	}
	return err
}

// Repair replaces a stopped node's damaged store with one fetched from peers. The old one stays in
// its place until the new has all that the node has confirmed.
func (s Site) Repair(ctx context.Context, to Goal, damage error) error {
	known := to.Round > 0
	if trusted := s.Settings.Chain.TrustedBlock; !known && trusted.Round > 0 {
		to = Goal{TrustedBlock: trusted, snapshot: true}
	}
	if err := s.rebuild(ctx, to, damage); err != nil {
		return err
	}
	if err := s.folder().Replace(); err != nil {
		return err
	}
	// The old store may have blocks that the new one lacks, unless it was known and complete, or is pruned anyway.
	if !known || to.snapshot && s.Settings.Chain.KeepRounds == 0 {
		s.Log.Warn("the store is repaired; delete the old one once the node has caught up", "folder", s.setAside())
		return nil
	}
	s.Log.Info("the store is repaired", "round", to.Round)
	return s.folder().Predecessor().Remove()
}

func (s Site) rebuild(ctx context.Context, to Goal, damage error) error {
	g, err := genesis.Load(s.Dir.GenesisFile())
	if err != nil {
		return err
	}
	consent, err := restart.Load(s.Dir)
	if err != nil {
		return err
	}
	net, err := s.join(g)
	if err != nil {
		return err
	}
	defer net.Close()
	b := &rebuild{net: net, genesis: g, engine: s.Settings.Engine(), consents: consent.Follows, log: s.Log}
	err = s.show(g, net, func(status *health.Status) {
		status.Final = base.Round(b.reached.Load())
		status.Summary = fmt.Sprintf("Repairing, since the %v. The chain is being fetched again, and is at round %d.",
			damage, status.Final)
	})
	if err != nil {
		return err
	}
	s.Log.Warn("repairing the store from peers", "damage", damage)
	return s.withSuccessor(func(next *store.Store) error {
		if err := b.run(ctx, next, to); err != nil {
			return err
		}
		s.inherit(next)
		return next.Err()
	})
}

// inherit saves what it can of the old store's promises. Without them the node sits out any overtime that it was in.
func (s Site) inherit(into *store.Store) {
	options := s.Store
	options.Log = nil
	old, err := store.Open(s.Dir.Chain(), options)
	if err == nil {
		err = into.Inherit(old, trustedKey)
		_ = old.Close() // It can only find more damage.
	}
	if err != nil {
		s.Log.Warn("the old store's journal is lost", "error", err)
	}
}

// setAside moves the old store beside the folder of the new, and returns where it is.
// If that is on another disk, it stays inside.
func (s Site) setAside() string {
	inside, beside := s.folder().Predecessor().Path, s.Dir.DamagedChain()
	if s.Store.FS.RemoveAll(beside) != nil || s.Store.FS.Rename(inside, beside) != nil {
		return inside
	}
	return beside
}
