package node

import (
	"context"
	"io"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/node/backup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/outbox"
	"github.com/allot-ledger/allot/internal/node/ports"
	"github.com/allot-ledger/allot/internal/node/status"
	"github.com/allot-ledger/allot/internal/node/vitals"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/admin"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/kmd"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/receipts"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// maxHold is well within the time-outs of clients and proxies.
	maxHold = 5 * time.Second
	// kmdConnections are few, since they come out of otherFiles.
	kmdConnections = 32
)

func tokensOf(dir config.Dir) (token, adminToken string, err error) {
	if token, err = dir.Token(); err != nil {
		return "", "", err
	}
	adminToken, err = dir.AdminToken()
	return token, adminToken, err
}

// openServers decides what the node serves on which port.
func (n *Node) openServers() error {
	token, adminToken, err := tokensOf(n.dir)
	if err != nil {
		return err
	}
	if n.config.Index.IsOn() {
		if n.index, err = index.Open(n.ledger); err != nil {
			return err
		}
	}
	n.routes = algod.New(algod.Config{
		Token:       token,
		AdminToken:  adminToken,
		Ledger:      n.ledger,
		Store:       n.ledger.Store(),
		Pool:        n.pool,
		Node:        counter{Outbox: n.outbox, Readiness: n.readiness},
		Connections: n.ports.Connections,
		// After an idle interval the SDK would have asked again anyway.
		Hold: min(n.ledger.Genesis().Params.IdleInterval.Duration(), maxHold),
	})
	n.ports.Guard(n.routes)
	isDevnet := token == strings.Repeat("a", 64) // That token guards nothing.
	n.routes.PrivateNetwork = isDevnet || n.config.API.PrivateNetwork
	admin.Register(n.routes, admin.Config{
		Ledger:    n.ledger,
		Names:     n.reporter.Names,
		Metrics:   n.metrics,
		Log:       n.log,
		Reports:   n.reporter,
		Keys:      n.keys,
		Calendar:  n.rester.Calendar,
		Approvals: n.notices,
		Restarts:  n.restarts,
		Backup:    func(ctx context.Context, w io.Writer) error { return backup.Write(ctx, w, n.dir, n.ledger) },
	})
	receipts.Register(n.routes, n.ledger, n.index)
	if n.config.API.Explorer {
		explorer.Register(n.routes, explorer.Config{
			Names:    n.reporter.Names,
			Ledger:   n.ledger,
			Pool:     n.pool,
			Activity: n.activity,
			Status:   n.reporter.Status,
			Index:    n.index,
			Public:   isDevnet || n.config.API.ExplorerPublic,
		})
	}
	if isDevnet { // Tools for local networks send the indexer no token.
		token = ""
	}
	if n.index != nil {
		n.indexRoutes = n.index.Handler(token, adminToken)
		n.ports.Guard(n.indexRoutes)
		n.indexRoutes.PrivateNetwork = n.routes.PrivateNetwork
	}
	index.Mount(n.routes, n.indexRoutes)
	n.metrics.Add(vitals.Collector{
		Ledger: n.ledger, Ports: n.ports, Routes: n.routes, Index: n.index, IndexRoutes: n.indexRoutes,
	})
	if err := n.ports.API.Bind(); err != nil {
		return err
	}
	return n.ports.BindIndex()
}

// counter is where clients hand in transactions. It implements algod.Node.
type counter struct {
	*outbox.Outbox
	status.Readiness
}

// openKMD comes after the store, whose lock keeps a second process away from the wallets too.
func (n *Node) openKMD() error {
	if n.config.KMD.Listen == "" {
		return nil
	}
	token, err := n.dir.KMDToken()
	if err != nil {
		return err
	}
	wallets, err := vault.Load(n.dir.Wallets(), vault.DefaultWork)
	if err != nil {
		return err
	}
	port := web.LocalPort{
		What:        "kmd",
		Address:     n.config.KMD.Listen,
		Connections: kmdConnections,
		Log:         n.log,
		Fail:        n.stop,
	}
	if n.kmd, err = port.Serve(kmd.New(token, wallets)); err != nil {
		return err
	}
	n.onClose(func() error {
		n.kmd.Close()
		return nil
	})
	n.log.Info("serving kmd", "url", n.kmd.URL())
	return nil
}

// serveWaiting has the API answer for a node that has no ledger yet.
func serveWaiting(p *ports.Ports, report func() health.Status) error {
	token, adminToken, err := tokensOf(p.Dir)
	if err != nil {
		return err
	}
	g, err := genesis.Load(p.Dir.GenesisFile())
	if err != nil {
		return err
	}
	routes := web.NewRouter(web.TokenHeader, token, adminToken)
	p.Guard(routes)
	routes.PrivateNetwork = p.Settings.API.PrivateNetwork
	admin.RegisterWaiting(routes, serve.AboutNetwork(g), report)
	if err := p.API.Bind(); err != nil {
		return err
	}
	p.API.Serve(routes)
	return nil
}
