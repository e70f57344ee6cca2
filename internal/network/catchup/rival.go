package catchup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// probePatience is how long a peer may take over a question that has a short answer.
const probePatience = 10 * time.Second

// ErrForkTooOld means that a peer claims a branch which left this node's before any block that both keep.
var ErrForkTooOld = errors.New("the branches part before any block that both keep")

// errBranchLeft is no fault of the peer's: a branch that is not final may be dropped between two requests.
var errBranchLeft = errors.New("the peer has moved to another branch")

// Rival is a peer's branch, from where it leaves this node's final chain. None of it is verified.
type Rival struct {
	// Fork is the last round that the branches share.
	Fork base.Round

	net     Network
	peer    agreement.Peer
	fetched base.Round
	ahead   []block.Certified
	last    base.Digest // Of the header that Next last returned.
}

// Branch returns a peer's chain after a block.
func Branch(net Network, peer agreement.Peer, after *block.Tip) *Rival {
	return &Rival{Fork: after.Round, net: net, peer: peer, fetched: after.Round}
}

// FindRival returns nil if a peer's chain agrees with the final one on disk, which takes two short requests.
func FindRival(ctx context.Context, net Network, peer agreement.Peer, disk *store.Store) (*Rival, error) {
	r := &Rival{net: net, peer: peer}
	probe, cancel := context.WithTimeout(ctx, probePatience)
	defer cancel()
	claimed, err := requestChain(probe, net, peer, genesis.LastRound)
	committed, _ := disk.Last()
	first, last := max(disk.First(), claimed.first, 1), min(committed, claimed.last)
	if err != nil || first > last {
		return nil, err
	}
	// Most forks are recent, so it strides back ever further, and then halves.
	shared, unshared := first-1, last+1
	for stride := base.Round(1); shared+1 < unshared; stride = min(2*stride, last) {
		at := max(unshared.Back(stride), shared+(unshared-shared)/2)
		if has, err := r.has(ctx, disk, at); err != nil {
			return nil, err
		} else if has {
			shared = at
		} else {
			unshared = at
		}
	}
	// A peer also denies a block that it has not committed yet, so only its headers show a fork.
	r.Fork, r.fetched = shared, shared
	for ; r.Fork < min(last, shared+gossip.MaxChain); r.Fork, r.ahead = r.Fork+1, r.ahead[1:] {
		ours, err := disk.Header(r.Fork + 1)
		if err = errors.Join(err, r.fetch(ctx)); err != nil {
			return nil, err
		}
		if theirs := r.ahead[0]; theirs.Prev != ours.Prev {
			return nil, fmt.Errorf("round %d: %w", theirs.Round, ErrForkTooOld)
		} else if theirs.Hash() != ours.Hash() {
			return r, nil
		}
	}
	return nil, nil
}

// has asks whether the peer has committed this node's block of a round.
func (r *Rival) has(ctx context.Context, disk *store.Store, round base.Round) (bool, error) {
	ours, err := disk.Header(round)
	if err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, probePatience)
	defer cancel()
	_, err = r.net.Request(ctx, r.peer, request{kind: wantHeader, round: round, hash: ours.Hash()}.encode())
	if errors.As(err, new(gossip.Refusal)) {
		return false, nil
	}
	return err == nil, err
}

func (r *Rival) fetch(ctx context.Context) error {
	if len(r.ahead) > 0 {
		return nil
	}
	reply, err := requestChain(ctx, r.net, r.peer, r.fetched)
	if err == nil && len(reply.chain) == 0 {
		return io.EOF
	}
	r.ahead, r.fetched = reply.chain, r.fetched+base.Round(len(reply.chain))
	return err
}

// Next returns the next header, or io.EOF after the last.
func (r *Rival) Next(ctx context.Context) (next block.Certified, err error) {
	if err = r.fetch(ctx); err != nil {
		return next, err
	}
	if !r.last.IsZero() && r.ahead[0].Prev != r.last {
		return next, errBranchLeft
	}
	next, r.ahead, r.last = r.ahead[0], r.ahead[1:], r.ahead[0].Hash()
	return next, nil
}

// FetchBlock asks a peer for the block of one of its headers.
func FetchBlock(ctx context.Context, net Network, peer agreement.Peer, h *block.Header) (*block.Block, error) {
	if h.PaysetRoot.IsZero() {
		return block.New(*h, nil), nil
	}
	ctx, cancel := context.WithTimeout(ctx, sessionPatience)
	defer cancel()
	reply, err := net.Request(ctx, peer, request{kind: wantBlock, round: h.Round, hash: h.Hash()}.encode())
	if err != nil {
		return nil, err
	}
	return decodeBlock(net, peer, reply, h.Hash())
}
