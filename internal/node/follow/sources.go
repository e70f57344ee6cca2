package follow

import (
	"context"
	"io"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
)

type storeSource struct{ store *store.Store }

// FromStore returns the final chain of a store.
func FromStore(s *store.Store) Source { return storeSource{s} }

func (s storeSource) certified(r base.Round) (block.Certified, error) {
	if last, _ := s.store.Last(); r > last {
		return block.Certified{}, io.EOF
	}
	return s.store.Certified(r)
}

func (s storeSource) Next(ctx context.Context, after *block.Tip) (block.Certified, error) {
	if err := ctx.Err(); err != nil {
		return block.Certified{}, err
	}
	c, err := s.certified(after.Round + 1)
	if err == nil && c.IsRestart() {
		return block.Certified{}, io.EOF
	}
	return c, err
}

func (s storeSource) Block(_ context.Context, h *block.Header) (*block.Block, error) {
	return s.store.FinalBlock(h.Round)
}

func (s storeSource) Restarts(_ context.Context, after base.Round) ([]*block.Restart, error) {
	c, err := s.certified(after + 1)
	if err != nil {
		return nil, err
	}
	b, err := s.store.FinalBlock(c.Round)
	if err != nil {
		return nil, err
	}
	return []*block.Restart{block.RestartOf(b, c.Certificate)}, nil
}

// Consent reports whether the operator lets the node carry out a restart.
type Consent func(*block.Restart) bool

// NoRestart is the Consent that refuses all.
func NoRestart(*block.Restart) bool { return false }

type peerSource struct {
	net      catchup.Network
	peer     agreement.Peer
	consents Consent

	branch *catchup.Rival
	last   base.Round // The round after which branch goes on. A restart skips ahead of it.
}

// FromPeer returns a peer's chain, as far as it has only restarts with consent.
func FromPeer(net catchup.Network, peer agreement.Peer, consents Consent) Source {
	return &peerSource{net: net, peer: peer, consents: consents}
}

func (p *peerSource) Next(ctx context.Context, after *block.Tip) (block.Certified, error) {
	if p.branch == nil || p.last != after.Round {
		p.branch = catchup.Branch(p.net, p.peer, after)
	}
	c, err := p.branch.Next(ctx)
	p.last = c.Round
	return c, err
}

func (p *peerSource) Block(ctx context.Context, h *block.Header) (*block.Block, error) {
	return catchup.FetchBlock(ctx, p.net, p.peer, h)
}

// Restarts takes a peer who does not answer for one who knows of none.
func (p *peerSource) Restarts(ctx context.Context, after base.Round) ([]*block.Restart, error) {
	list, _ := catchup.Restarts(ctx, p.net, p.peer, after)
	return slices.DeleteFunc(list, func(r *block.Restart) bool { return !r.IsComplete() || !p.consents(r) }), nil
}
