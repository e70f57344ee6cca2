// Package node opens the parts of one node, wires them, and ends them. Each part is a package below this one,
// and has only the few things that it needs. docs/design/architecture.md lists them, with their goroutines.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/ports"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// Node is one running node.
type Node struct {
	dir     config.Dir
	config  config.Config
	options Options
	log     *slog.Logger
	ports   *ports.Ports
	parts

	ctx     context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
	closers []func() error // Run last to first.
}

// task is what one of a node's goroutines does until its context ends. An error stops the node.
type task func(context.Context) error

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

func (o Options) open(dir config.Dir, c config.Config, log *slog.Logger, p *ports.Ports) (*Node, error) {
	n := &Node{dir: dir, config: c, options: o, log: log, ports: p}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	for _, open := range []func() error{n.openLedger, n.openVoter, n.openStewards, n.openServers, n.openKMD} {
		if err := open(); err != nil {
			_ = n.Close() // The first error is the one that explains.
			return nil, err
		}
	}
	return n, nil
}

func (n *Node) onClose(f func() error) { n.closers = append(n.closers, f) }

// Start dials the given peers besides those in the settings, and begins to agree and to serve.
func (n *Node) Start(morePeers ...string) error {
	if err := n.net.Dial(append(morePeers, n.config.P2P.Peers...)); err != nil {
		return err
	}
	if n.ledger.Genesis().Params.Protocol == genesis.Protocol1 {
		n.log.Warn("this network runs Protocol 1, whose blocks are final only as long as messages arrive in time")
	}
	for _, t := range n.tasks() {
		n.workers.Go(func() {
			if err := t(n.ctx); err != nil {
				n.stop(err)
			}
		})
	}
	n.ports.API.Serve(n.routes)
	if n.ports.Index.Address() != "" {
		n.ports.Index.Serve(n.indexRoutes)
	}
	n.log.Info("started",
		"round", n.ledger.Final().Round(), "api", n.APIURL(), "peer", n.net.ID(), "voting_keys", len(n.voter.Keys()))
	return nil
}

// tasks returns what runs from Start to Close.
func (n *Node) tasks() []task {
	tasks := []task{
		func(context.Context) error { return n.voter.Run() },
		func(context.Context) error { return n.voter.CommitBlocks() },
		n.pool.Run,
		n.outbox.Run,
		n.notices.Run,
		n.auditor.Run,
		n.restarts.Watch,
		n.restarts.Compare,
		n.reporter.Run,
		watchForFailure(n.ledger.Store(), n.ports),
	}
	if n.door != nil {
		tasks = append(tasks, n.door.Run)
	}
	if n.options.Scrub {
		tasks = append(tasks, n.scrubber.Run)
	}
	if n.config.Voting.Lazy {
		tasks = append(tasks, n.rester.Run)
	}
	if n.index != nil {
		tasks = append(tasks, n.index.Run)
	}
	if keep := n.config.Chain.KeepRounds; keep > 0 {
		tasks = append(tasks, prune(n.ledger, n.index, keep))
	}
	return tasks
}

func watchForFailure(s *store.Store, p *ports.Ports) task {
	return func(ctx context.Context) error {
		select {
		case <-s.Failed():
			return s.Err()
		case err := <-p.Failed():
			return err
		case <-ctx.Done():
			return nil
		}
	}
}

// Done is closed when the node fails or is being closed.
func (n *Node) Done() <-chan struct{} { return n.ctx.Done() }

// Close stops the node and frees its folder and ports. It returns the reason if the node had failed.
func (n *Node) Close() (err error) {
	n.stop(errStopped)
	n.ports.Stop()
	n.workers.Wait()
	for _, closePart := range slices.Backward(n.closers) {
		err = errors.Join(err, closePart())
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

// Status reports how the node is doing.
func (n *Node) Status() health.Status { return n.reporter.Status() }

// Ready returns nil if the node is caught up with a network that makes final blocks, and otherwise why not.
func (n *Node) Ready() error { return n.readiness.Ready() }

// Submit admits a client's group to the pool and gossips it.
func (n *Node) Submit(g *txn.Group) error { return n.outbox.Submit(g) }

// Restarts returns the part that plans and follows restarts of the network.
func (n *Node) Restarts() *restart.Restarter { return n.restarts }

// TrustCopiedKeys lets keys vote at once even if they are copies. It comes between Open and Start.
func (n *Node) TrustCopiedKeys() error { return n.voter.TrustCopiedKeys() }

// Listening returns the multiaddresses that the node has bound.
func (n *Node) Listening() []string { return n.net.Listening() }

// PeerID returns the name by which peers know the node.
func (n *Node) PeerID() string { return n.net.ID() }

// APIAddress returns the host and port that the API has bound.
func (n *Node) APIAddress() string { return n.ports.API.Address() }

// APIURL returns where clients on this machine reach the API.
func (n *Node) APIURL() string { return n.ports.API.URL() }

// IndexAddress returns the host and port that the index has bound, or "" if it is off.
func (n *Node) IndexAddress() string { return n.ports.Index.Address() }

// ExplorerURL returns the explorer's first page, or "" if it is off.
func (n *Node) ExplorerURL() string {
	if !n.config.API.Explorer {
		return ""
	}
	return n.APIURL() + explorer.Path
}
