package node

import (
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pace"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	// A client's payment that is still pending after this long is gossiped again, since gossip may drop it.
	repeatInterval = 2 * time.Second

	// maxProbes bounds the payments whose time to confirmation is being measured.
	maxProbes = 32
	probeTime = time.Minute
)

// outbox gossips payments in batches. All that it holds is in the pool too, or was lately, which bounds it.
type outbox struct {
	*Node
	wake, rush chan struct{}

	mu     sync.Mutex
	queue  block.Payset
	fresh  block.Payset // From clients, since the last repeat.
	probes []probe
	last   time.Time // Of a client's payment.
}

type probe struct {
	group *txn.Group
	at    time.Time
}

func newOutbox(n *Node) *outbox {
	return &outbox{Node: n, wake: make(chan struct{}, 1), rush: make(chan struct{}, 1)}
}

// Submit admits a client's group to the pool and gossips it.
func (n *Node) Submit(g *txn.Group) error {
	if refusals := n.pool.Submit(g); refusals != nil {
		return refusals[0]
	}
	n.outbox.add(g, true)
	return nil
}

func (o *outbox) add(g *txn.Group, fromClient bool) {
	o.mu.Lock()
	if o.queue = append(o.queue, g); fromClient {
		o.fresh, o.last = append(o.fresh, g), time.Now()
		if len(o.queue) == 1 && len(o.probes) < maxProbes {
			o.probes = append(o.probes, probe{g, o.last})
		}
	}
	o.mu.Unlock()
	signal(o.wake)
}

func (o *outbox) lastFromClient() time.Time {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.last
}

// hurry ends the lingering, so that the payments of a proposal are not behind it.
func (o *outbox) hurry() { signal(o.rush) }

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (o *outbox) run() error {
	repeat := time.NewTicker(repeatInterval)
	defer repeat.Stop()
	var aged block.Payset
	batches := pace.NewGossip()
	for {
		select {
		case <-o.ctx.Done():
			return nil
		case <-repeat.C:
			aged = o.stillPending(aged)
			o.publish(aged)
			aged = append(aged, o.stillPending(o.take(&o.fresh))...)
		case <-o.wake:
			batch := o.take(&o.queue)
			o.publish(batch)
			batches.Rest(batch.Len(), o.pool.Verifying(), o.lastFromClient, o.rush)
		}
	}
}

func (o *outbox) take(from *block.Payset) (groups block.Payset) {
	o.mu.Lock()
	defer o.mu.Unlock()
	groups, *from = *from, nil
	return groups
}

func (o *outbox) stillPending(groups block.Payset) block.Payset {
	return slices.DeleteFunc(groups, func(g *txn.Group) bool { return !o.pool.Has(g) })
}

func (o *outbox) publish(groups block.Payset) {
	if len(o.net.Peers()) == 0 {
		return
	}
	for len(groups) > 0 {
		n, size := 0, 0
		for ; n < len(groups) && size+len(groups[n].Raw) <= gossip.MaxBatchBytes; n++ {
			size += len(groups[n].Raw)
		}
		o.net.PublishPayments(groups[:n])
		groups = groups[n:]
	}
}

// confirmed lets go of the payments in a final block, and records how long the sampled ones waited.
func (o *outbox) confirmed(final *ledger.State, now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.fresh = slices.DeleteFunc(o.fresh, final.Has)
	o.probes = slices.DeleteFunc(o.probes, func(p probe) bool {
		found := final.Has(p.group)
		if found {
			o.activity.Latency(now.Sub(p.at))
			o.metrics.Latency(now.Sub(p.at))
		}
		return found || now.Sub(p.at) > probeTime
	})
}
