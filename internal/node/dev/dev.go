// Package dev is a node for developers. It has the ledger, the pool, the index and the routes of a real
// node, and no peers and no agreement: it makes a block when it is sent a group, and can go back in time.
//
// A snapshot is an image of the store's folder, so it covers whatever the ledger and the index keep.
package dev

import (
	"io"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/dev/image"
	"github.com/allot-ledger/allot/internal/node/dev/narrator"
	"github.com/allot-ledger/allot/internal/node/dev/origin"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/devmode"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/specs"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Config describes a node.
type Config struct {
	Dir     config.Dir
	Genesis *genesis.Genesis
	// Named are accounts that go by a name even if the genesis leaves them to the origin.
	Named []genesis.Allocation
	// Proposer is the voter in whose name blocks are made, and who gets the fees.
	Proposer base.Address
	// Origin is nil unless the network is a fork. The caller closes it after the node.
	Origin *origin.Origin
	// IsPrivate says that the origin shows its state only to the holder of a secret.
	IsPrivate bool
	Token     string
	// API and Index are the addresses to listen on. The index is off if its address is empty.
	API, Index string
	Log        *slog.Logger
	// Terminal, unless it is nil, is told of each transaction and each refusal.
	Terminal io.Writer
	// Fail is told if the node stops by itself, as on a full disk.
	Fail func(error)
}

// Node is safe for concurrent use.
type Node struct {
	config     Config
	api, index *web.Port
	specs      *specs.Store
	names      health.Names
	narrator   *narrator.Narrator
	disk       *image.Disk

	travelling sync.Mutex // Held by whoever closes the chain. It guards snapshots.
	snapshots  *snapshots

	using sync.RWMutex // Shared by each request, and held alone while chain is replaced.
	chain *chain       // Nil once the node has stopped.

	making   sync.Mutex // Held while a block is made, or the settings are changed.
	settings atomic.Pointer[settings]
}

var errStopped = refuse.Untimely.Errorf("the node has stopped")

// Start opens the chain in the folder, or begins one, and serves it.
// The caller keeps other processes out of the folder.
func Start(c Config) (*Node, error) {
	n := &Node{config: c, disk: image.NewDisk()}
	if err := n.start(); err != nil {
		_ = n.Close() // The first error is the one that explains.
		return nil, err
	}
	return n, nil
}

func (n *Node) start() (err error) {
	c := n.config
	if err := n.loadSettings(); err != nil {
		return err
	}
	if n.snapshots, err = openSnapshots(c.Dir, n.disk); err != nil {
		return err
	}
	if n.specs, err = specs.Open(c.Dir.Path("specs")); err != nil {
		return err
	}
	n.names = health.NamesOf(&genesis.Genesis{Alloc: slices.Concat(c.Named, c.Genesis.Alloc)})
	n.narrator = narrator.Start(c.Terminal, n.names.All())
	if n.chain, err = n.openChain(); err != nil {
		return err
	}
	serve := func(what, address string, routes http.Handler) (*web.Port, error) {
		if c.IsPrivate {
			routes = devmode.KeepingOutPages(routes)
		}
		return web.LocalPort{What: what, Address: address, AnyHost: true, Log: c.Log, Fail: c.Fail}.Serve(routes)
	}
	api := n.forward(func(c *chain) http.Handler { return c.routes })
	if c.Origin != nil {
		api = algod.Preparing(c.Token, n.prefetch, api)
	}
	if n.api, err = serve("the API", c.API, devmode.Handler(n, c.Token, api)); err != nil {
		return err
	}
	if c.Index != "" {
		routes := n.forward(func(c *chain) http.Handler { return c.indexRoutes })
		if n.index, err = serve("the index", c.Index, routes); err != nil {
			return err
		}
	}
	return nil
}

// APIURL returns where algod's API is served.
func (n *Node) APIURL() string { return n.api.URL() }

// IndexURL returns where the indexer's API is served, or "".
func (n *Node) IndexURL() string { return n.index.URL() }

// ExplorerURL returns the explorer's first page.
func (n *Node) ExplorerURL() string { return n.api.URL() + explorer.Path }

// Close stops the node.
func (n *Node) Close() error {
	defer n.narrator.Close()
	if n.config.Origin != nil {
		n.config.Origin.Interrupt()
	}
	n.api.Close()
	n.index.Close()
	n.travelling.Lock()
	defer n.travelling.Unlock()
	defer n.pause()()
	if n.chain == nil {
		return nil
	}
	n.snapshots.shelf.Close()
	last := n.chain
	n.chain = nil
	return last.close((*store.Store).Close)
}

// use runs f on the chain, which stays open meanwhile.
func (n *Node) use(f func(*chain) error) error {
	n.using.RLock()
	defer n.using.RUnlock()
	if n.chain == nil {
		return errStopped
	}
	return f(n.chain)
}

// alone is use for an f that makes blocks or changes the settings, which nothing else does meanwhile.
func (n *Node) alone(f func(*chain) error) error {
	return n.use(func(c *chain) error {
		n.making.Lock()
		defer n.making.Unlock()
		return f(c)
	})
}

// pause returns once nobody uses the chain, and keeps everyone waiting until resume. The caller holds travelling.
func (n *Node) pause() (resume func()) {
	c := n.chain
	if c == nil {
		n.using.Lock()
		return n.using.Unlock
	}
	c.interrupt()
	n.using.Lock()
	return func() {
		n.using.Unlock()
		close(c.replaced)
	}
}
