package dev

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/admin"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/receipts"
	"github.com/allot-ledger/allot/internal/serve/specs"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const cacheBytes = 8 << 20

// sizes keep the memory low, and so the logs that a revert must copy and read, and the work that it waits for.
// Nothing is large enough for a file of its own, since each opening would leave one more that is never merged.
var sizes = store.Sizes{
	MemTable:       1 << 20,
	RecentAccounts: 128 << 10,
	BaseLevel:      1 << 20,
	LargeBlock:     math.MaxInt32,
	LargeValue:     math.MaxInt32,
}

// chain is one opening of the store, with all that remembers anything of it. A revert replaces it whole.
type chain struct {
	node   *Node
	store  *store.Store
	dev    ledger.Dev
	ledger *ledger.Ledger // That of dev, and all that the routes get.
	pool   *pool.Pool
	index  *index.Index // Nil if it is off.

	routes, indexRoutes *web.Router

	ctx       context.Context // Ends when the chain is about to close.
	interrupt context.CancelFunc
	replaced  chan struct{} // Closed once the node has its next chain, or none.
	workers   sync.WaitGroup

	sound context.Context // Ends with ctx, or if a part fails.
	spoil context.CancelFunc
}

func (n *Node) openChain() (*chain, error) {
	options := store.Options{FS: n.disk, Log: n.config.Log, CacheBytes: cacheBytes, Sizes: sizes}
	s, err := store.Open(n.config.Dir.Chain(), options)
	if err != nil {
		return nil, err
	}
	if err := n.snapshots.shelf.Tidy(); err != nil {
		_ = s.Close() // The first error is the one that explains.
		return nil, err
	}
	mode := ledger.DevOptions{Impersonates: n.impersonates}
	if n.config.Origin != nil {
		mode.Fork = n.config.Origin.Fork()
	}
	l, err := ledger.OpenDev(s, n.config.Genesis, mode)
	if err != nil {
		_ = s.Close() // The first error is the one that explains.
		return nil, err
	}
	c := &chain{node: n, store: s, dev: l, ledger: l.Ledger, replaced: make(chan struct{})}
	c.pool = pool.New(c.ledger, pool.Config{})
	c.ctx, c.interrupt = context.WithCancel(context.Background())
	c.sound, c.spoil = context.WithCancel(c.ctx)
	if err := c.serve(); err != nil {
		_ = c.close((*store.Store).Close)
		return nil, err
	}
	c.run(func() error {
		select {
		case <-s.Failed():
		case <-c.ctx.Done():
		}
		return s.Err()
	})
	return c, nil
}

func (c *chain) serve() (err error) {
	var x *index.Index
	if c.node.config.Index != "" {
		if x, err = index.Open(c.ledger); err != nil {
			return err
		}
		c.index, x.DevMode = x, true
		c.indexRoutes = x.Handler("", "") // Tools for local networks send the indexer no token.
		c.indexRoutes.PrivateNetwork = true
		c.run(func() error { return x.Run(c.ctx) })
	}
	c.routes = algod.New(algod.Config{
		Token:   c.node.config.Token,
		Ledger:  c.ledger,
		Store:   c.store,
		Pool:    c.pool,
		Node:    c,
		DevMode: true,
		Refused: func(g *txn.Group, isSimulated bool, cause error) {
			c.node.narrator.Refused(c.specs(), g, isSimulated, cause)
		},
	})
	c.specs().Register(c.routes)
	c.routes.PrivateNetwork = true
	c.routes.Handle("GET /allot/v1/status", web.User, admin.Status(c.status))
	index.Mount(c.routes, c.indexRoutes)
	receipts.Register(c.routes, c.ledger, x)
	explorer.Register(c.routes, explorer.Config{
		Ledger:   c.ledger,
		Pool:     c.pool,
		Activity: activity.New(),
		Status:   c.status,
		Index:    x,
		Names:    c.node.names,
		Contract: c.specs().Contract,
		Public:   true,
	})
	return nil
}

func (c *chain) specs() specs.Shelf { return specs.Shelf{Store: c.node.specs, Ledger: c.ledger} }

func (c *chain) run(part func() error) {
	c.workers.Go(func() {
		if err := part(); err != nil {
			c.spoil()
			c.node.config.Fail(err)
		}
	})
}

func (c *chain) close(closeStore func(*store.Store) error) error {
	c.interrupt()
	c.workers.Wait()
	return errors.Join(c.ledger.Close(), closeStore(c.store))
}

// Ready implements algod.Node.
func (c *chain) Ready() error { return nil }

// Submit implements algod.Node. The group is final when it returns.
func (c *chain) Submit(g *txn.Group) error {
	c.node.making.Lock()
	defer c.node.making.Unlock()
	if err := c.verify(g); err != nil {
		return err
	}
	if errs := c.pool.Submit(g); errs != nil {
		return errs[0]
	}
	parent := c.ledger.Final()
	if err := c.makeBlock(); err != nil {
		return err
	}
	c.node.narrator.Confirmed(c.specs(), parent)
	return nil
}

func (c *chain) status() health.Status {
	g, tip := c.ledger.Genesis(), c.ledger.Final().Tip()
	summary := "This node is in developer mode: it makes a block for each group that it is sent."
	if o := c.node.config.Origin; o != nil {
		summary += fmt.Sprintf(" It is a fork of %s from round %d.", o.Point().GenesisID, o.Point().Round)
	}
	return health.Status{
		Company:     health.Company{OpenToReaders: true},
		Condition:   health.Ready,
		DevMode:     true,
		Summary:     summary,
		Network:     g.Network,
		GenesisHash: c.ledger.GenesisHash(),
		Horizon:     g.Params.Horizon(),
		Final:       tip.Round,
		FinalHash:   tip.Hash,
		FinalTime:   tip.Time,
		Round:       tip.Round + 1,
		Governance:  health.Governance{Version: tip.Version},
		Turnout:     health.Turnout{Voting: 1, Voters: []health.Voter{}},
		Warnings:    []string{},
		Listening:   []string{},
		Keys:        []health.Key{},
		Suspended:   []health.Suspension{},
		Evictions:   []health.Eviction{},
		ToEvict:     []health.Voter{},
	}
}
