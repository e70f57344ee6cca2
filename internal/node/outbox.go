package node

import (
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pace"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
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
	roomy  int       // The final blocks since the last repeat that were proposed with room to spare.

	echoes block.Payset         // Pending groups that peers have sent again, since the last repeat.
	echoed map[base.Digest]bool // The keys of all such groups, while they are pending.
}

type probe struct {
	group *txn.Group
	at    time.Time
}

func newOutbox(n *Node) *outbox {
	return &outbox{Node: n, wake: make(chan struct{}, 1), rush: make(chan struct{}, 1), echoed: map[base.Digest]bool{}}
}

// Submit admits a client's group to the pool and gossips it.
func (n *Node) Submit(g *txn.Group) error {
	if err := n.checkUndisputed(); err != nil {
		return err
	}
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
	var echoes echoing
	batches := pace.NewGossip()
	for {
		select {
		case <-o.ctx.Done():
			return nil
		case <-repeat.C:
			aged = o.stillPending(aged)
			o.publish(o.toRepeat(aged), o.net.PublishPayments)
			o.publish(o.toPassOn(&echoes), o.net.PublishPayments)
			aged = append(aged, o.stillPending(o.take(&o.fresh))...)
		case <-o.wake:
			batch := o.take(&o.queue)
			o.publish(batch, o.net.FloodPayments)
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

// fitting returns how many of the first groups fit in so many bytes.
func fitting(groups block.Payset, bytes int) (n int) {
	for ; n < len(groups) && len(groups[n].Raw) <= bytes; n++ {
		bytes -= len(groups[n].Raw)
	}
	return n
}

func (o *outbox) publish(groups block.Payset, send func(block.Payset)) {
	if len(o.net.Peers()) == 0 {
		return
	}
	for len(groups) > 0 {
		n := fitting(groups, gossip.MaxBatchBytes)
		send(groups[:n])
		groups = groups[n:]
	}
}

// confirmed lets go of the payments in a final block, and records how long the sampled ones waited.
func (o *outbox) confirmed(final *ledger.State, now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if b := final.Block(); !b.IsEmpty() && 2*b.Payset.Size() < int(final.Agenda().Params.BlockBytes) {
		o.roomy++
	}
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
