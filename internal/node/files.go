package node

import (
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// otherFiles is for voting keys and sorted files of accounts, 64 each, and what is open only briefly.
const otherFiles = 192

// fileShares divides a limit on open files, so that nobody can take those that another needs.
type fileShares struct {
	tables      int // Of the store.
	handshakes  int // Of strangers, and again of static peers.
	connections int // Of each HTTP port.
}

// shareFiles gives clients what the store and the peers leave, but never under a sixteenth.
func (o Options) shareFiles(c config.Config) fileShares {
	s := fileShares{tables: store.MaxOpenTables, handshakes: gossip.MaxHandshakes, connections: web.MaxConnections}
	if o.Files == 0 {
		return s
	}
	s.tables = min(s.tables, max(o.Files/8, 1))
	s.handshakes = min(s.handshakes, max(o.Files/16, 1))
	peers := int(c.P2P.MaxPeers)*gossip.ConnsPerPeer + len(c.P2P.Peers)
	clients := max(o.Files-s.tables-2*s.handshakes-peers-otherFiles, o.Files/16)
	if o.shared { // A devnet has few peers and keys, and its limit is divided already.
		clients = max(clients, o.Files/8*5)
	}
	if c.IndexAddress() != "" {
		clients /= 2
	}
	s.connections = min(s.connections, max(clients-web.MaxRefusals, 4))
	return s
}
