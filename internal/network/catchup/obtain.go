package catchup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	// maxAttempts bounds the peers asked for one block at the same time.
	maxAttempts = 3
	// retryDelay passes between a refusal and the next request.
	retryDelay = 20 * time.Millisecond
	// poolPoll is how often a busy pool is asked again for the groups of an offer.
	poolPoll = 4 * time.Millisecond
	// An attempt may take this many Λ, which bounds what a peer gains by sending a byte at a time.
	attemptDelays = 8
	// That time doubles as attempts fail, so that a full block gets through a slow line too.
	maxDoublings = 3
	// maxAdmissions bounds the proposals whose groups wait for the pool.
	maxAdmissions = 4
)

// obtain finds a block: from an offer if one comes soon, and otherwise whole. A slow attempt is
// not abandoned, since the block may be large, but another starts beside it.
func (b *Blocks) obtain(ctx context.Context, j *job) *block.Block {
	if j.Header != nil && j.Header.PaysetRoot.IsZero() {
		return &block.Block{Header: *j.Header}
	}
	pull := time.NewTimer(b.BlockDelay / 8)
	defer pull.Stop()
	if j.From == agreement.Anyone {
		if stored, err := b.Disk.Block(j.Round, j.Hash); err == nil {
			return stored
		}
		pull.Reset(0)
	}
	results, running, failures := make(chan *block.Block, maxAttempts), 0, 0
	var asked []agreement.Peer
	var cancelLast context.CancelFunc
	attempt := func(try func(context.Context) (*block.Block, error)) {
		running++
		pull.Reset(b.BlockDelay / 4 << running)
		ctx, cancel := context.WithTimeout(ctx, attemptDelays*b.BlockDelay<<min(failures/maxAttempts, maxDoublings))
		cancelLast = cancel
		b.workers.Go(func() {
			defer cancel()
			found, _ := try(ctx) // Whatever went wrong, the remedy is another peer.
			results <- found
		})
	}
	// Anybody can offer anything, so only the first offer is tried, and that of the proposal's sender.
	var offerers []agreement.Peer
	usable := func(p agreement.Peer) bool {
		return running == 0 && len(offerers) == 0 || p == j.From && !slices.Contains(offerers, p)
	}
	for {
		if running < maxAttempts && j.Header != nil {
			if peer, offer, ok := b.takeOffer(j.Hash, usable); ok {
				offerers = append(offerers, peer)
				attempt(func(ctx context.Context) (*block.Block, error) {
					return b.rebuild(ctx, peer, j.Header, offer)
				})
				continue
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-j.offered:
		case found := <-results:
			running--
			if found != nil {
				return found
			}
			failures++
			pull.Reset(retryDelay << min(failures/4, 5))
		case <-pull.C:
			pull.Reset(b.BlockDelay / 8)
			if running == maxAttempts {
				cancelLast() // Its place goes to a peer who has not been asked.
			} else if peer, ok := b.speeds.next(b.Net.Peers(), j.From, &asked); ok {
				attempt(func(ctx context.Context) (*block.Block, error) { return b.pull(ctx, peer, j.Check) })
			}
		}
	}
}

// pull fetches a whole block.
func (b *Blocks) pull(ctx context.Context, peer agreement.Peer, c agreement.Check) (*block.Block, error) {
	reply, err := b.speeds.request(ctx, b.Net, peer, request{kind: wantBlock, round: c.Round, hash: c.Hash})
	if err != nil {
		return nil, err
	}
	found, err := decodeBlock(b.Net, peer, reply, c.Hash)
	if err != nil {
		return nil, err
	}
	for i, g := range found.Payset {
		found.Payset[i] = b.verifiedTwin(g)
	}
	return found, nil
}

// decodeBlock punishes a peer who did not send the block with the hash.
func decodeBlock(net Network, peer agreement.Peer, reply []byte, hash base.Digest) (*block.Block, error) {
	found, err := block.DecodeBlock(reply)
	if err == nil && found.Hash() != hash {
		err = fmt.Errorf("it sent another block than %s", hash)
	}
	if err != nil {
		net.Punish(peer, err)
	}
	return found, err
}

// verifiedTwin returns the pool's copy of the same bytes if there is one, and otherwise g.
func (b *Blocks) verifiedTwin(g *txn.Group) *txn.Group {
	if known := b.Pool.Find(pool.ShortIDOf(g)); known != nil && known.Key == g.Key {
		return known
	}
	return g
}

// fromPool returns the groups of an offer, and the positions of those that the pool lacks. While it
// is verifying, they are most likely among those, and to fetch them would verify them twice.
func (b *Blocks) fromPool(ctx context.Context, ids []pool.ShortID) (payset block.Payset, missing []uint32) {
	payset = b.Pool.FindAll(ids)
	for i, g := range payset {
		if g == nil {
			missing = append(missing, uint32(i))
		}
	}
	end := time.Now().Add(b.BlockDelay / 16)
	for len(missing) > 0 && b.Pool.IsVerifying() && time.Now().Before(end) && sleep(ctx, poolPoll) {
		missing = slices.DeleteFunc(missing, func(i uint32) bool {
			payset[i] = b.Pool.Find(ids[i])
			return payset[i] != nil
		})
	}
	return payset, missing
}

// rebuild makes a payset from the pool, and fetches only the groups that are missing.
func (b *Blocks) rebuild(
	ctx context.Context, peer agreement.Peer, h *block.Header, o gossip.Offer,
) (*block.Block, error) {
	payset, missing := b.fromPool(ctx, o.Groups)
	var fetched []*txn.Group
	if len(missing) > 0 {
		q := request{kind: wantGroups, round: h.Round, hash: o.Hash, positions: missing}
		reply, err := b.Net.Request(ctx, peer, q.encode())
		if err != nil {
			return nil, err
		}
		if fetched, err = block.DecodePayset(reply); err != nil || len(fetched) != len(missing) {
			err = errors.Join(errors.New("it sent other groups than were asked for"), err)
			b.Net.Punish(peer, err)
			return nil, err
		}
		for i, at := range missing {
			payset[at] = fetched[i]
		}
	}
	// An offer can name one large group many times, which must not cost the hashing of all of them.
	if payset.Size() > genesis.MaxBlockBytes {
		return nil, errors.New("the offer is larger than any block")
	}
	found := block.New(*h, payset)
	if found.RootOfPayset() != h.PaysetRoot {
		// Short IDs can collide, so this proves nothing against the peer.
		return nil, errors.New("the offer does not match the header")
	}
	// Through the pool, so that their signatures are not checked again when gossip brings them.
	b.Pool.Verify(fetched...)
	b.admit(fetched)
	for _, at := range missing {
		found.Payset[at] = b.verifiedTwin(payset[at])
	}
	return found, nil
}

// admit offers a proposal's groups to the pool, so that any which gossip has missed stay even if the proposal loses.
// It does not wait, since a vote waits for the block. If the pool is busy they are left to their senders' repeats.
func (b *Blocks) admit(fetched []*txn.Group) {
	verified := slices.DeleteFunc(slices.Clone(fetched), func(g *txn.Group) bool { return !g.Verified() })
	if len(verified) == 0 {
		return
	}
	if b.admitting.Add(1) > maxAdmissions {
		b.admitting.Add(-1)
		return
	}
	b.workers.Go(func() {
		defer b.admitting.Add(-1)
		b.Pool.Submit(verified...)
	})
}
