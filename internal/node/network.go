package node

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/catchup"
	"github.com/allot-ledger/allot/internal/gossip"
)

func (n *Node) openNetwork() (err error) {
	handler := &peers{Node: n}
	if n.net, err = n.newNet(n.ledger.GenesisHash(), handler); err != nil {
		return err
	}
	n.blocks = &catchup.Blocks{Net: n.net, Pool: n.pool, Disk: n.store, Engine: n.engine, BlockDelay: n.params.BlockDelay.Duration()}
	n.syncer = &catchup.Syncer{Net: n.net, Node: n.loop, Log: n.log}
	n.outbox = newOutbox(n)
	handler.server = catchup.Server{Store: n.store, Blocks: n.blocks, Tentative: n.loop.tentative}
	n.onClose(func() error {
		n.syncer.Wait()
		n.blocks.Close()
		return n.net.Close()
	})
	return n.net.Listen(n.config.P2P.Listen)
}

func (n *Node) newNet(genesisHash base.Digest, handler gossip.Handler) (*gossip.Net, error) {
	identity, err := n.dir.Identity()
	if err != nil {
		return nil, err
	}
	c := n.config.P2P
	return gossip.New(gossip.Config{
		Network: genesisHash, Committee: n.params.Committee, Identity: identity,
		MaxStrangers: int(c.MaxPeers), Allow: c.Allow, Discover: c.Discover, Log: n.log,
	}, handler)
}

// startNetwork dials the given peers besides those in the settings.
func (n *Node) startNetwork(morePeers []string) error {
	return n.net.Dial(append(morePeers, n.config.P2P.Peers...))
}

// Listening returns the multiaddresses that the node has bound.
func (n *Node) Listening() []string { return n.net.Listening() }

// PeerID returns the name by which peers know the node.
func (n *Node) PeerID() string { return n.net.ID() }
