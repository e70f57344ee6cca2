package node

import (
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/receipts"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxHold is well within the time-outs of clients and proxies.
const maxHold = 5 * time.Second

// servers are what a node answers on its ports.
type servers struct {
	routes *web.Router // Of the API.
	// Both are nil while the index is off.
	index       *index.Index
	indexRoutes *web.Router

	kmd *web.Port // Nil while it is off.
}

func tokensOf(dir config.Dir) (token, admin string, err error) {
	if token, err = dir.Token(); err == nil {
		admin, err = dir.AdminToken()
	}
	return token, admin, err
}

// openServers decides what the node serves on which port.
func (n *Node) openServers() error {
	token, admin, err := tokensOf(n.dir)
	if err != nil {
		return err
	}
	if n.config.Index.Listen != "" {
		if n.servers.index, err = index.Open(n.ledger); err != nil {
			return err
		}
	}
	n.servers.routes = algod.New(algod.Config{
		Token: token, AdminToken: admin, Ledger: n.ledger, Store: n.store, Pool: n.pool, Node: n, Connections: n.ports.connections,
		Hold: min(n.params.IdleInterval.Duration(), maxHold), // After an idle interval the SDK would have asked again anyway.
	})
	isDevnet := token == strings.Repeat("a", 64) // That token guards nothing.
	n.servers.routes.PrivateNetwork = isDevnet || n.config.API.PrivateNetwork
	n.serveOperators(n.servers.routes)
	receipts.Register(n.servers.routes, n.ledger, n.servers.index)
	if n.config.API.Explorer {
		explorer.Register(n.servers.routes, explorer.Config{Ledger: n.ledger, Pool: n.pool, Activity: n.activity, Status: n.Status, Index: n.servers.index})
	}
	if err := n.ports.bind(&n.ports.api, "the API", n.config.API.Listen); err != nil || n.servers.index == nil {
		return err
	}
	if isDevnet { // Tools for local networks send the indexer no token.
		token = ""
	}
	n.servers.indexRoutes = n.servers.index.Handler(token, admin)
	n.servers.indexRoutes.PrivateNetwork = n.servers.routes.PrivateNetwork
	return n.ports.bind(&n.ports.indexer, "the index", n.config.Index.Listen)
}

func (n *Node) serve() {
	n.ports.serve(&n.ports.api, n.servers.routes)
	if x := n.servers.index; x != nil {
		n.run(func() error { return x.Run(n.ctx) })
		n.ports.serve(&n.ports.indexer, n.servers.indexRoutes)
	}
}

// IndexAddress returns the host and port that the index has bound, or "" if it is off.
func (n *Node) IndexAddress() string {
	if n.servers.index == nil {
		return ""
	}
	return n.ports.indexer.listener.Addr().String()
}

// ExplorerURL returns the explorer's first page, or "" if it is off.
func (n *Node) ExplorerURL() string {
	if !n.config.API.Explorer {
		return ""
	}
	return n.APIURL() + explorer.Path
}
