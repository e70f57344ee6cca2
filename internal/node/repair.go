package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/restart"
)

// repairPatience is how long a repair waits for any peer to supply the next block.
const repairPatience = 30 * time.Second

const repairAdvice = "give it a peer that has the whole chain, or set chain.trusted_block to a recent block, " +
	"or put a backup in place of the folder chain/. Leave keys/ as it is."

func (o Options) withRepairStore(dir config.Dir, log *slog.Logger, use func(*store.Store) error) error {
	s, err := store.Open(dir.RebuiltChain(), store.Options{FS: o.Disk, Sizes: o.Sizes, OpenTables: repairTables, Log: log})
	if err == nil {
		err = errors.Join(use(s), s.Close())
	}
	if errors.Is(err, store.ErrDamaged) || errors.Is(err, errOtherChain) { // The next try starts afresh.
		return errors.Join(errors.New(err.Error()), os.RemoveAll(dir.RebuiltChain()))
	}
	return err
}

// repairTables is few, since the node's own store has its share of the open files.
const repairTables = 64

// repair replaces a stopped node's damaged store with one fetched from peers. The old one stays in
// its place until the new has all that the node has confirmed, and the keys are never opened.
func (o Options) repair(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, to goal, damage error) error {
	g, err := genesis.Load(dir.GenesisFile())
	if err != nil {
		return err
	}
	consent, err := restart.Load(dir)
	if err != nil {
		return err
	}
	known := to.Round > 0
	if !known && c.Chain.TrustedBlock.Round > 0 {
		to = goal{c.Chain.TrustedBlock, true}
	}
	net, err := o.newNet(dir, c, g.Hash(), g.Params, log, bystander{})
	if err != nil {
		return err
	}
	defer net.Close()
	b, p := &rebuild{net: net, genesis: g, consents: consent.Follows, log: log, patience: repairPatience}, o.newPorts(dir, c, log)
	defer p.stop()
	progress := joining{dir: dir, config: c, net: net, snapshot: &catchup.Snapshot{Genesis: g}, genesis: g.Hash(), repair: func() (base.Round, string) {
		reached := base.Round(b.reached.Load())
		return reached, fmt.Sprintf("Repairing, since the %v. The chain is being fetched again, and is at round %d.", damage, reached)
	}}
	if err := errors.Join(net.Listen(c.P2P.Listen), net.Dial(c.P2P.Peers), progress.serve(p)); err != nil {
		return err
	}
	log.Warn("repairing the store from peers", "damage", damage)
	err = o.withRepairStore(dir, log, func(s *store.Store) error {
		if err := b.run(ctx, s, to); err != nil {
			return err
		}
		o.inherit(dir, c, log, s)
		return s.Err()
	})
	if err != nil {
		return err
	}
	if err := errors.Join(os.RemoveAll(dir.DamagedChain()), os.Rename(dir.Chain(), dir.DamagedChain())); err != nil {
		return err
	}
	if err := finishRepair(dir); err != nil {
		return err
	}
	// The old store may have blocks that the new one lacks, unless it was known and complete, or is pruned anyway.
	if !known || to.snapshot && c.Chain.KeepRounds == 0 {
		log.Warn("the store is repaired; delete the old one once the node has caught up", "folder", dir.DamagedChain())
		return nil
	}
	log.Info("the store is repaired", "round", to.Round)
	return os.RemoveAll(dir.DamagedChain())
}

// inherit saves what it can of the old store's promises. Without them the node sits out any overtime that it was in.
func (o Options) inherit(dir config.Dir, c config.Config, log *slog.Logger, into *store.Store) {
	old, err := o.openStore(dir, c, slog.New(slog.DiscardHandler))
	if err == nil {
		err = into.Inherit(old, trustedKey)
		_ = old.Close() // It can only find more damage.
	}
	if err != nil {
		log.Warn("the old store's journal is lost", "error", err)
	}
}

// finishRepair moves the new store into place if the old one has left it, as a crash between the two may leave them.
func finishRepair(dir config.Dir) error {
	exists := func(path string) bool { _, err := os.Stat(path); return !errors.Is(err, fs.ErrNotExist) }
	if exists(dir.Chain()) || !exists(dir.DamagedChain()) || !exists(dir.RebuiltChain()) {
		return nil
	}
	if err := os.Rename(dir.RebuiltChain(), dir.Chain()); err != nil {
		return err
	}
	return atomicfile.SyncDir(string(dir))
}
