package node

import (
	"net"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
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

	shared bool // With other nodes.
}

var realMachine = Options{Disk: keyring.OS, Files: openFileLimit(), Listen: net.Listen, Network: gossip.New}
