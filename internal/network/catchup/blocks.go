package catchup

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	// Window is how many certified blocks are fetched and verified at once.
	Window = 6
	// offersPerPeer covers the improving proposals of one round and the next.
	offersPerPeer = 4
)

// Pool is the transactions that this node has verified already.
type Pool interface {
	IsVerifying() bool
	Find(pool.ShortID) *txn.Group
	FindAll([]pool.ShortID) []*txn.Group
	Verify(...*txn.Group)
	// Submit alone may wait for the pool's lock.
	Submit(...*txn.Group) []error
}

// Disk is the blocks that this node stored before a restart.
type Disk interface {
	Block(base.Round, base.Digest) (*block.Block, error)
}

// Blocks obtains blocks and keeps the recent ones. It is safe for concurrent use.
type Blocks struct {
	Net    Network
	Pool   Pool
	Disk   Disk
	Engine sig.Engine
	// BlockDelay is Λ, from which the patience with one peer follows.
	BlockDelay time.Duration

	speeds    speeds
	admitting atomic.Int32 // Calls of Pool.Submit.

	mu      sync.Mutex
	jobs    map[base.Digest]*job
	offers  map[agreement.Peer][]gossip.Offer
	workers sync.WaitGroup
	closed  bool
}

// job is one block, wanted or in hand.
type job struct {
	agreement.Check
	cancel  context.CancelFunc
	offered chan struct{}
	done    chan struct{}
	block   *block.Block // Nil if the job was given up.
}

// Get returns the block that a Check names, with its good signatures marked as verified.
// It returns nil if ctx ends or the block's round is over.
func (b *Blocks) Get(ctx context.Context, c agreement.Check) *block.Block {
	j := b.want(c)
	select {
	case <-j.done:
		return j.block
	case <-ctx.Done():
		return nil
	}
}

// Prefetch starts on certified blocks that will be wanted next.
func (b *Blocks) Prefetch(chain []block.Certified) {
	for _, c := range chain[:min(len(chain), Window-1)] {
		b.want(agreement.Check{Round: c.Round, Hash: c.Hash(), Header: &c.Header, From: agreement.Anyone})
	}
}

// Put keeps a block that this node made.
func (b *Blocks) Put(own *block.Block) {
	j := &job{
		Check:  agreement.Check{Round: own.Round, Hash: own.Hash()},
		cancel: func() {},
		done:   make(chan struct{}),
		block:  own,
	}
	close(j.done)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.addLocked(j)
}

func (b *Blocks) addLocked(j *job) {
	if b.jobs == nil {
		b.jobs = map[base.Digest]*job{}
	}
	b.jobs[j.Hash] = j
}

func (b *Blocks) want(c agreement.Check) *job {
	b.mu.Lock()
	defer b.mu.Unlock()
	if j := b.jobs[c.Hash]; j != nil {
		return j
	}
	j := &job{Check: c, offered: make(chan struct{}, 1), done: make(chan struct{})}
	if b.closed {
		close(j.done)
		return j
	}
	ctx, cancel := context.WithCancel(context.Background())
	j.cancel = cancel
	b.addLocked(j)
	b.workers.Go(func() {
		defer close(j.done)
		defer cancel()
		if found := b.obtain(ctx, j); found != nil {
			// A bad signature leaves its group unmarked, and the ledger refuses the block for that.
			txn.VerifyGroups(b.Engine, found.Payset)
			j.block = found
		}
	})
	return j
}

// held returns a block that is in hand, or nil.
func (b *Blocks) held(hash base.Digest) *block.Block {
	b.mu.Lock()
	defer b.mu.Unlock()
	if j := b.jobs[hash]; j != nil {
		select {
		case <-j.done:
			return j.block
		default:
		}
	}
	return nil
}

// OfferOf returns the offer of a block that is in hand and has payments.
func (b *Blocks) OfferOf(hash base.Digest) (gossip.Offer, bool) {
	found := b.held(hash)
	if found == nil || len(found.Payset) == 0 {
		return gossip.Offer{}, false
	}
	offer := gossip.Offer{Round: found.Round, Hash: hash, Groups: make([]pool.ShortID, len(found.Payset))}
	for i, g := range found.Payset {
		offer.Groups[i] = pool.ShortIDOf(g)
	}
	return offer, true
}

// Offered notes that a peer has a payset. It may come before the proposal does.
func (b *Blocks) Offered(from agreement.Peer, o gossip.Offer) {
	peers := b.Net.Peers()
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.offers == nil {
		b.offers = map[agreement.Peer][]gossip.Offer{}
	}
	maps.DeleteFunc(b.offers, func(p agreement.Peer, _ []gossip.Offer) bool { return !slices.Contains(peers, p) })
	kept := b.offers[from]
	b.offers[from] = append(slices.Delete(kept, 0, max(0, len(kept)+1-offersPerPeer)), o)
	if j := b.jobs[o.Hash]; j != nil {
		select {
		case j.offered <- struct{}{}:
		default:
		}
	}
}

// takeOffer returns an offer of a block, which is then used up.
func (b *Blocks) takeOffer(hash base.Digest, usable func(agreement.Peer) bool) (agreement.Peer, gossip.Offer, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for peer, offers := range b.offers {
		if i := slices.IndexFunc(offers, func(o gossip.Offer) bool { return o.Hash == hash }); i >= 0 && usable(peer) {
			offer := offers[i]
			b.offers[peer] = slices.Delete(offers, i, i+1)
			return peer, offer, true
		}
	}
	return 0, gossip.Offer{}, false
}

// Forget gives up the blocks before a round.
func (b *Blocks) Forget(before base.Round) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for hash, j := range b.jobs {
		if j.Round < before {
			j.cancel()
			delete(b.jobs, hash)
		}
	}
}

// Close gives up all blocks and waits for its goroutines.
func (b *Blocks) Close() {
	b.mu.Lock()
	b.closed = true
	for _, j := range b.jobs {
		j.cancel()
	}
	b.mu.Unlock()
	b.workers.Wait()
}
