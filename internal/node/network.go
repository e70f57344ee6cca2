package node

import (
	"errors"
	"log/slog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/door"
	"github.com/allot-ledger/allot/internal/node/outbox"
	"github.com/allot-ledger/allot/internal/node/voter"
)

func (o Options) newNet(
	dir config.Dir, settings config.Config, genesisHash base.Digest, p genesis.Params,
	log *slog.Logger, handler gossip.Handler, keeper gossip.Doorkeeper,
) (*gossip.Net, error) {
	identity, err := dir.Identity()
	if err != nil {
		return nil, err
	}
	return o.Network(gossip.Config{
		Network:      genesisHash,
		Committee:    p.Committee,
		Identity:     identity,
		Handshakes:   o.shareFiles(settings).handshakes,
		MaxStrangers: int(settings.P2P.MaxPeers),
		Allow:        settings.P2P.Allow,
		Keeper:       keeper,
		Discover:     settings.P2P.Discover,
		Announce:     settings.P2P.Announce,
		Log:          log,
		Skew:         o.Skew,
	}, handler)
}

// newBystanderNet is for a node that has no ledger yet.
func (o Options) newBystanderNet(
	dir config.Dir, settings config.Config, g *genesis.Genesis, log *slog.Logger,
) (_ *gossip.Net, err error) {
	var keeper gossip.Doorkeeper
	hash := g.Hash()
	if g.Permissioned() {
		if keeper, err = door.OpenBystander(dir, hash); err != nil {
			return nil, err
		}
	}
	return o.newNet(dir, settings, hash, g.Params, log, bystander{}, keeper)
}

// peers hands what comes from the network to the part that it concerns. It implements gossip.Handler.
type peers struct {
	voter  *voter.Voter
	outbox *outbox.Outbox
	ready  func() error
	server catchup.Server
}

func (p *peers) Joined(peer agreement.Peer)                    { p.voter.Joined(peer) }
func (p *peers) Sent(from agreement.Peer, m agreement.Message) { p.voter.Sent(from, m) }
func (p *peers) Offered(from agreement.Peer, o gossip.Offer)   { p.server.Blocks.Offered(from, o) }
func (p *peers) Lagging() bool                                 { return p.ready() != nil }

func (p *peers) Gossiped(from agreement.Peer, m agreement.Message) gossip.Verdict {
	return p.voter.Gossiped(from, m)
}

func (p *peers) Payments(from agreement.Peer, raw []byte) gossip.Verdict {
	return p.outbox.FromPeer(from, raw)
}

func (p *peers) Serve(_ agreement.Peer, request []byte) ([]byte, error) {
	return p.server.Serve(request)
}

// bystander is a node that has no ledger yet. It implements gossip.Handler.
type bystander struct{}

func (bystander) Joined(agreement.Peer)                                     {}
func (bystander) Gossiped(agreement.Peer, agreement.Message) gossip.Verdict { return gossip.Ignore }
func (bystander) Sent(agreement.Peer, agreement.Message)                    {}
func (bystander) Offered(agreement.Peer, gossip.Offer)                      {}
func (bystander) Payments(agreement.Peer, []byte) gossip.Verdict            { return gossip.Ignore }
func (bystander) Lagging() bool                                             { return true }
func (bystander) Serve(agreement.Peer, []byte) ([]byte, error) {
	return nil, errors.New("this node is fetching a snapshot itself")
}
