package node

import (
	"log/slog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
)

func (n *Node) openNetwork() (err error) {
	if err := n.loadTrust(); err != nil {
		return err
	}
	handler := &peers{Node: n}
	if n.net, err = n.options.newNet(n.dir, n.config, n.ledger.GenesisHash(), n.params, n.log, handler); err != nil {
		return err
	}
	n.blocks = &catchup.Blocks{Net: n.net, Pool: n.pool, Disk: n.store, Engine: n.engine, BlockDelay: n.params.BlockDelay.Duration()}
	n.syncer = &catchup.Syncer{Net: n.net, Node: n.loop, Log: n.log, Turn: 2 * n.params.VoteDelay.Duration()}
	n.outbox = newOutbox(n)
	handler.server = catchup.Server{Ledger: n.ledger, Blocks: n.blocks, Tentative: n.loop.tentative, Restarts: n.restarts.Open, Back: n.back}
	n.onClose(func() error {
		n.syncer.Wait()
		n.blocks.Close()
		return n.net.Close()
	})
	return n.net.Listen(n.config.P2P.Listen)
}

func (o Options) newNet(dir config.Dir, settings config.Config, genesisHash base.Digest, p genesis.Params, log *slog.Logger, handler gossip.Handler) (*gossip.Net, error) {
	identity, err := dir.Identity()
	if err != nil {
		return nil, err
	}
	c := settings.P2P
	return o.Network(gossip.Config{
		Network: genesisHash, Committee: p.Committee, Identity: identity, Handshakes: o.shareFiles(settings).handshakes,
		MaxStrangers: int(c.MaxPeers), Allow: c.Allow, Discover: c.Discover, Announce: c.Announce, Log: log,
	}, handler)
}

// startNetwork dials the given peers besides those in the settings.
func (n *Node) startNetwork(morePeers []string) error {
	n.run(n.prune)
	n.run(n.pruneIndex)
	return n.net.Dial(append(morePeers, n.config.P2P.Peers...))
}

// Listening returns the multiaddresses that the node has bound.
func (n *Node) Listening() []string { return n.net.Listening() }

// PeerID returns the name by which peers know the node.
func (n *Node) PeerID() string { return n.net.ID() }
