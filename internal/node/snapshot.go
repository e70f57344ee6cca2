package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
)

// trustedKey holds the last trusted block as ROUND:HASH, so that a restart without the setting still has to reach it.
var trustedKey = store.Meta.Key([]byte("trusted"))

// FetchSnapshot brings a stopped node's folder to the checkpoint that its trusted block names.
// It does nothing without that setting, or if the folder is past the checkpoint.
func (o Options) FetchSnapshot(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger) error {
	return o.fetchSnapshot(ctx, dir, c, log, nil)
}

// fetchSnapshot shows its progress on the API's port, unless p is nil.
func (o Options) fetchSnapshot(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, p *ports) (err error) {
	trusted := c.Chain.TrustedBlock
	if trusted.Round == 0 {
		return nil
	}
	g, err := genesis.Load(dir.GenesisFile())
	if err != nil {
		return err
	}
	s, err := o.openStore(dir, c, log)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	earlier, err := savedTrust(s)
	last, _ := s.Last()
	if err != nil || last >= trusted.Round || earlier == trusted {
		return err
	}
	net, err := o.newNet(dir, c, g.Hash(), g.Params, log, bystander{})
	if err != nil {
		return err
	}
	defer net.Close()
	if err := errors.Join(net.Listen(c.P2P.Listen), net.Dial(c.P2P.Peers)); err != nil {
		return err
	}
	snapshot := &catchup.Snapshot{Net: net, Store: s, Genesis: g, Log: log}
	if p != nil {
		if err := (joining{dir, c, net, snapshot, g.Hash(), last, nil}).serve(p); err != nil {
			return err
		}
	}
	log.Info("asking peers for the trusted block", "round", trusted.Round, "hash", trusted.Hash)
	if err := snapshot.Fetch(ctx, trusted.Round, trusted.Hash); err != nil {
		return err
	}
	text, _ := trusted.MarshalText() // It cannot fail.
	b := s.NewBatch()
	b.Set(trustedKey, text)
	return s.Write(b)
}

func savedTrust(s *store.Store) (t config.TrustedBlock, err error) {
	_, err = s.View(trustedKey, t.UnmarshalText)
	return t, err
}

// loadTrust finds the block that the chain must hold, and checks it if the store has its round.
func (n *Node) loadTrust() (err error) {
	if n.trusted = n.config.Chain.TrustedBlock; n.trusted.Round == 0 {
		if n.trusted, err = savedTrust(n.store); err != nil || n.trusted.Round == 0 {
			return err
		}
	}
	header, err := n.store.Header(n.trusted.Round)
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned) {
		return nil
	} else if err != nil {
		return err
	}
	return n.checkTrust(header.Round, header.Hash())
}

// checkTrust refuses a final block that stands where the trusted one should.
func (n *Node) checkTrust(r base.Round, hash base.Digest) error {
	if r == n.trusted.Round && hash != n.trusted.Hash {
		return fmt.Errorf("block %d of this node's chain has the hash %s, but the trusted block has %s: "+
			"check chain.trusted_block, and if it is right, this node's peers are on another chain", r, hash, n.trusted.Hash)
	}
	return nil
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
