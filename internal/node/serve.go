package node

import (
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/receipts"
)

// maxHold is well within the time-outs of clients and proxies.
const maxHold = 5 * time.Second

// openServers decides what the node serves on which port.
func (n *Node) openServers() error {
	token, err := n.dir.Token()
	if err != nil {
		return err
	}
	admin, err := n.dir.AdminToken()
	if err != nil {
		return err
	}
	if n.config.Index.Listen != "" {
		if n.servers.index, err = index.Open(n.ledger); err != nil {
			return err
		}
	}
	n.servers.routes = algod.New(algod.Config{
		Token: token, AdminToken: admin, Ledger: n.ledger, Store: n.store, Pool: n.pool, Node: n,
		Hold: min(n.params.IdleInterval.Duration(), maxHold), // After an idle interval the SDK would have asked again anyway.
	})
	isDevnet := token == strings.Repeat("a", 64) // That token guards nothing.
	n.servers.routes.PrivateNetwork = isDevnet || n.config.API.PrivateNetwork
	n.serveOperators(n.servers.routes)
	receipts.Register(n.servers.routes, n.ledger, n.servers.index)
	if n.config.API.Explorer {
		explorer.Register(n.servers.routes, explorer.Config{Ledger: n.ledger, Pool: n.pool, Activity: n.activity, Status: n.Status, Index: n.servers.index})
	}
	if n.servers.api, err = n.listen("the API", n.config.API.Listen, n.servers.routes); err != nil || n.servers.index == nil {
		return err
	}
	if isDevnet { // Tools for local networks send the indexer no token.
		token = ""
	}
	indexRoutes := n.servers.index.Handler(token, admin)
	indexRoutes.PrivateNetwork = n.servers.routes.PrivateNetwork
	n.servers.indexer, err = n.listen("the index", n.config.Index.Listen, indexRoutes)
	return err
}

// IndexAddress returns the host and port that the index has bound, or "" if it is off.
func (n *Node) IndexAddress() string {
	if n.servers.indexer == nil {
		return ""
	}
	return n.servers.indexer.listener.Addr().String()
}

// ExplorerURL returns the explorer's first page, or "" if it is off.
func (n *Node) ExplorerURL() string {
	if !n.config.API.Explorer {
		return ""
	}
	return n.APIURL() + explorer.Path
}
