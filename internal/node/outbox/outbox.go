// Package outbox takes transactions from clients and peers to the pool, and gossips them on in batches.
package outbox

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pace"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/serve/algod"
)

const (
	// maxProbes bounds the transactions whose time to confirmation is being measured.
	maxProbes = 32
	probeTime = time.Minute
)

// Network is how transactions reach peers.
type Network interface {
	Peers() []agreement.Peer
	FloodPayments(block.Payset)
	PublishPayments(block.Payset)
	Punish(agreement.Peer, error)
	Futile(from agreement.Peer, bytes int)
}

// Config is what an outbox works with.
type Config struct {
	Pool *pool.Pool
	Net  Network
	// Disputed reports whether there are two ledgers. Then clients are refused.
	Disputed func() bool
	// Latency is told how long some of the clients' transactions waited to be final.
	Latency func(time.Duration)
}

// Outbox is safe for concurrent use. All that it holds is in the pool too, or was lately, which bounds it.
type Outbox struct {
	config     Config
	wake, rush chan struct{}
	origin     time.Time
	last       atomic.Int64 // The time from origin to a client's latest transaction, or 0.

	mu     sync.Mutex
	queue  block.Payset
	fresh  block.Payset // From clients, since the last repeat.
	probes []probe
	roomy  int // The final blocks since the last repeat that were proposed with room to spare.

	echoes block.Payset         // Pending groups that peers have sent again, since the last repeat.
	echoed map[base.Digest]bool // The keys of all such groups, while they are pending.
}

type probe struct {
	group *txn.Group
	at    time.Time
}

// New returns an outbox, which sends nothing until Run.
func New(c Config) *Outbox {
	return &Outbox{
		config: c,
		wake:   make(chan struct{}, 1),
		rush:   make(chan struct{}, 1),
		origin: time.Now(),
		echoed: map[base.Digest]bool{},
	}
}

// Submit admits a client's group to the pool and gossips it.
func (o *Outbox) Submit(g *txn.Group) error {
	if o.config.Disputed() {
		return algod.ErrDisputed
	}
	if refusals := o.config.Pool.Submit(g); refusals != nil {
		return refusals[0]
	}
	now := time.Now()
	o.last.Store(int64(max(1, now.Sub(o.origin))))
	o.mu.Lock()
	o.queue = append(o.queue, g)
	o.fresh = append(o.fresh, g)
	if len(o.queue) == 1 && len(o.probes) < maxProbes {
		o.probes = append(o.probes, probe{group: g, at: now})
	}
	o.mu.Unlock()
	signal(o.wake)
	return nil
}

// LastFromClient returns when a client last sent a transaction, or the zero time.
func (o *Outbox) LastFromClient() time.Time {
	if last := o.last.Load(); last != 0 {
		return o.origin.Add(time.Duration(last))
	}
	return time.Time{}
}

// IsWaiting reports whether a transaction from a client of this node is not final yet.
func (o *Outbox) IsWaiting() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.fresh)+len(o.probes) > 0
}

// Hurry ends the lingering, so that the transactions of a proposal are not behind it.
func (o *Outbox) Hurry() { signal(o.rush) }

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Run gossips until ctx ends.
func (o *Outbox) Run(ctx context.Context) error {
	repeat := time.NewTicker(repeatInterval)
	defer repeat.Stop()
	var aged block.Payset
	var echoes echoing
	net, batches := o.config.Net, pace.NewGossip()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-repeat.C:
			aged = o.stillPending(aged)
			o.publish(o.toRepeat(aged), net.PublishPayments)
			o.publish(o.toPassOn(&echoes), net.PublishPayments)
			aged = append(aged, o.stillPending(o.take(&o.fresh))...)
		case <-o.wake:
			batch := o.take(&o.queue)
			o.publish(batch, net.FloodPayments)
			batches.Rest(batch.Len(), o.config.Pool.Verifying(), o.LastFromClient, o.rush)
		}
	}
}

func (o *Outbox) take(from *block.Payset) (groups block.Payset) {
	o.mu.Lock()
	defer o.mu.Unlock()
	groups, *from = *from, nil
	return groups
}

// fitting returns how many of the first groups fit in so many bytes.
func fitting(groups block.Payset, bytes int) (n int) {
	for ; n < len(groups) && len(groups[n].Raw) <= bytes; n++ {
		bytes -= len(groups[n].Raw)
	}
	return n
}

func (o *Outbox) publish(groups block.Payset, send func(block.Payset)) {
	if len(o.config.Net.Peers()) == 0 {
		return
	}
	for len(groups) > 0 {
		n := fitting(groups, gossip.MaxBatchBytes)
		send(groups[:n])
		groups = groups[n:]
	}
}

// Confirmed lets go of the transactions in a final block, and records how long the sampled ones waited.
func (o *Outbox) Confirmed(final *ledger.State, now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if b := final.Block(); !b.IsEmpty() && 2*b.Payset.Size() < int(final.Agenda().Params.BlockBytes) {
		o.roomy++
	}
	o.fresh = slices.DeleteFunc(o.fresh, final.Has)
	o.probes = slices.DeleteFunc(o.probes, func(p probe) bool {
		found := final.Has(p.group)
		if found {
			o.config.Latency(now.Sub(p.at))
		}
		return found || now.Sub(p.at) > probeTime
	})
}
