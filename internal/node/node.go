// Package node wires one node together and carries out what its agreement machine decides.
//
// One goroutine, the loop, owns the machine and the voting keys. It does no work that grows with
// a block: fetching, applying and committing blocks happen beside it, and payments never pass
// through it, so load does not delay votes.
package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/founding"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// Node is one running node.
type Node struct {
	dir     config.Dir
	config  config.Config
	params  genesis.Params // The genesis's. The ledger has those that can change.
	engine  sig.Engine
	log     *slog.Logger
	options Options

	store    *store.Store
	ledger   *ledger.Ledger
	pool     *pool.Pool
	keys     *keyring.Ring
	net      *gossip.Net
	blocks   *catchup.Blocks
	syncer   *catchup.Syncer
	trusted  config.TrustedBlock
	activity *activity.Recorder
	loop     *loop
	outbox   *outbox
	ports    *ports
	servers  servers
	late     overhearer
	suspects suspects
	restarts restarts
	choice   choice
	metrics  *health.Metrics

	names func() map[base.Address]string // From the genesis.
	// foundedWithSpare reports whether the founders could do without any one of them.
	foundedWithSpare func() bool
	keysSeen         atomic.Pointer[[]keyring.Info] // For goroutines other than the loop.
	damage           atomic.Pointer[string]         // The warning about what a scrub has found.
	resting          atomic.Bool                    // A lazy node is disconnected.

	ctx     context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
	closers []func() error // Run last to first.
}

var errStopped = errors.New("the node is stopping")

// Open locks a node's folder and binds its ports. The node takes no part until Start.
func Open(dir config.Dir, c config.Config, log *slog.Logger) (*Node, error) {
	return realMachine.Open(dir, c, log)
}

// OpenAmong is Open for one of so many nodes in a process, which share its limit on open files.
func OpenAmong(nodes int, dir config.Dir, c config.Config, log *slog.Logger) (*Node, error) {
	share := realMachine
	share.Files, share.shared = share.Files/nodes, true
	return share.Open(dir, c, log)
}

// Open opens a node on this machine.
func (o Options) Open(dir config.Dir, c config.Config, log *slog.Logger) (*Node, error) {
	return o.open(dir, c, log, o.newPorts(dir, c, log))
}

func (o Options) open(dir config.Dir, c config.Config, log *slog.Logger, p *ports) (*Node, error) {
	n := &Node{dir: dir, config: c, log: log, options: o, ports: p, activity: activity.New()}
	n.metrics, n.names = health.NewMetrics(n.Status), sync.OnceValue(n.genesisNames)
	n.foundedWithSpare = sync.OnceValue(func() bool { return founding.ToleranceOf(n.ledger.Genesis()).Failed > 0 })
	if c.Verifier == "library" {
		n.engine = sig.Library
	}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	for _, open := range []func() error{n.openLedger, n.checkLazy, n.openKeys, n.openNetwork, n.openServers, n.openKMD} {
		if err := open(); err != nil {
			_ = n.Close() // The first error is the one that explains.
			return nil, err
		}
	}
	return n, nil
}

func (n *Node) openLedger() error {
	if _, err := os.Stat(n.dir.EvidenceFile()); err == nil {
		return fmt.Errorf("this node saw two conflicting final blocks, and stays stopped while %s exists", n.dir.EvidenceFile())
	}
	g, err := genesis.Load(n.dir.GenesisFile())
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%s has no genesis yet: install one with `allot genesis --dir` or `allot init --genesis`", n.dir)
	} else if err != nil {
		return err
	}
	if n.store, err = n.options.openStore(n.dir, n.config, n.log); err != nil {
		return err
	}
	n.onClose(n.store.Close)
	if n.ledger, err = ledger.Open(n.store, g); err != nil {
		return err
	}
	n.onClose(n.ledger.Close)
	if err := n.ledger.Resume(); err != nil {
		return err
	}
	if err := n.ledger.Final().CheckKnown(); err != nil {
		return err
	}
	if n.restarts.Record, err = restart.Load(n.dir); err != nil {
		return err
	}
	if err := n.choice.load(n.dir); err != nil {
		return err
	}
	n.params, n.pool = g.Params, pool.New(n.ledger, pool.Config{Engine: n.engine})
	return nil
}

func (o Options) openStore(dir config.Dir, c config.Config, log *slog.Logger) (*store.Store, error) {
	return store.Open(dir.Chain(), store.Options{FS: o.Disk, Sizes: o.Sizes, OpenTables: o.shareFiles(c).tables, Log: log})
}

// openKeys comes after the store, whose lock keeps a second process away from the keys too.
func (n *Node) openKeys() (err error) {
	if n.keys, err = keyring.OpenDir(n.options.Disk, n.dir.Keys(), n.ledger.GenesisHash()); err != nil {
		return err
	}
	n.onClose(n.keys.Close)
	if n.loop, err = newLoop(n); err != nil {
		return err
	}
	n.late = newOverhearer(n)
	n.keys.Watch(n.engine)
	n.publishKeys()
	return nil
}

func (n *Node) onClose(f func() error) { n.closers = append(n.closers, f) }

// Start dials the given peers besides those in the settings, and begins to agree and to serve.
func (n *Node) Start(morePeers ...string) error {
	if err := n.startNetwork(morePeers); err != nil {
		return err
	}
	if n.params.Protocol == genesis.Protocol1 {
		n.log.Warn("this network runs Protocol 1, whose blocks are final only as long as messages arrive in time")
	}
	n.run(n.loop.run)
	n.run(n.loop.commitBlocks)
	n.run(n.outbox.run)
	n.run(n.watchForFailure)
	n.run(n.tend)
	n.run(n.auditPeers)
	n.run(n.showPresence)
	n.run(n.watchRestarts)
	n.run(n.compareRestarts)
	if n.config.Voting.Lazy {
		n.run(n.beLazy)
	}
	n.serve()
	n.log.Info("started", "round", n.ledger.Final().Round(), "api", n.APIURL(), "peer", n.net.ID(), "voting_keys", len(n.keyInfo()))
	return nil
}

// run starts a part of the node. If it fails, the node stops.
func (n *Node) run(part func() error) {
	n.workers.Go(func() {
		if err := part(); err != nil {
			n.stop(err)
		}
	})
}

func (n *Node) watchForFailure() error {
	select {
	case <-n.store.Failed():
		return n.store.Err()
	case err := <-n.ports.failed:
		return err
	case <-n.ctx.Done():
		return nil
	}
}

// Done is closed when the node fails or is being closed.
func (n *Node) Done() <-chan struct{} { return n.ctx.Done() }

// Close stops the node and frees its folder and ports. It returns the reason if the node had failed.
func (n *Node) Close() (err error) {
	n.stop(errStopped)
	n.ports.stop()
	n.workers.Wait()
	for i := len(n.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, n.closers[i]())
	}
	n.closers = nil
	return cmp.Or(n.Err(), err)
}

// Err returns why the node stopped by itself, or nil.
func (n *Node) Err() error {
	if cause := context.Cause(n.ctx); !errors.Is(cause, errStopped) {
		return cause
	}
	return nil
}
