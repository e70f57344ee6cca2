package node

import (
	"log/slog"
	"net"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/ports"
	"github.com/allot-ledger/allot/internal/node/repair"
)

// Options are the machine that a node runs on. A simulation puts its own in place of the real one; no setting can.
type Options struct {
	// Disk holds the store and the voting keys. The small files of the node's folder stay on the real one.
	Disk  keyring.Disk
	Sizes store.Sizes
	// Files is how many files and sockets the node may have open. Zero means any number.
	Files int
	// Listen binds an HTTP port.
	Listen  func(network, address string) (net.Listener, error)
	Network func(gossip.Config, gossip.Handler) (*gossip.Net, error)
	// Watch, unless it is nil, sees each action on the network and the ledger before the loop starts it.
	Watch func(agreement.Action)
	Flaws agreement.Flaws
	Skew  base.Skew
	// Scrub has the node check its store for damage. Only Run then replaces the store, so that sets it.
	Scrub bool

	shared bool // With other nodes.
}

var realMachine = Options{Disk: keyring.OS, Files: openFileLimit(), Listen: net.Listen, Network: gossip.New}

func (o Options) storeOptions(c config.Config, log *slog.Logger) store.Options {
	return store.Options{FS: o.Disk, Sizes: o.Sizes, OpenTables: o.shareFiles(c).tables, Log: log}
}

func (o Options) newPorts(dir config.Dir, c config.Config, log *slog.Logger) *ports.Ports {
	return ports.New(ports.Config{
		Dir:         dir,
		Settings:    c,
		Log:         log,
		Listen:      o.Listen,
		Connections: o.shareFiles(c).connections,
	})
}

func (o Options) site(dir config.Dir, c config.Config, log *slog.Logger) repair.Site {
	return repair.Site{
		Dir:      dir,
		Settings: c,
		Store:    o.storeOptions(c, log),
		Log:      log,
		Connect: func(g *genesis.Genesis) (*gossip.Net, error) {
			return o.newBystanderNet(dir, c, g, log)
		},
	}
}
