package gossip

import (
	"hash/maphash"
	"slices"
	"strconv"
	"time"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// A small batch gets promptWait to enter the pool before a proposal that follows it is handed on. That often
	// holds the batch, and a node woken by the proposal alone would propose a block without it.
	promptBatchBytes, promptWait = 16 << 10, 50 * time.Millisecond
	// Batches are dropped, to leave room for votes, once a link's outbox has this much.
	queuedBatchBytes, queuedBatchFrames = 4 << 20, outboxFrames / 2
)

// hearsFrom takes only a peer's own word, so one who lies hurts nobody else.
func (l *link) hearsFrom(sender *link) bool {
	h := l.hears.Load()
	return h != nil && h.has(sender.alias)
}

// Flood sends a message towards every node, with as few copies as it can. What a dishonest sender
// gave to only some may stay with them, so it is for what agreement sends again if a round is late.
func (n *Net) Flood(from agreement.Peer, m agreement.Message) {
	around, sender := n.around.Load(), n.links.get(from)
	if from == agreement.Self && !around.small {
		n.Publish(m)
		return
	}
	targets := slices.DeleteFunc(n.links.greeted(), func(l *link) bool {
		return l == sender || sender != nil && around.spares(l, sender)
	})
	if len(targets) == 0 {
		return
	}
	for _, frame := range framesOf(m) {
		for _, l := range targets {
			n.queue(l, frame)
		}
	}
}

// FloodPayments is PublishPayments with as few copies as it can. The caller repeats what stays pending, with that.
func (n *Net) FloodPayments(groups block.Payset) {
	if !n.around.Load().small {
		n.PublishPayments(groups)
		return
	}
	frame := sealed(appendBatch(newFrame(kindBatch), groups))
	n.flooded.add(n.nameOf(frame[frameHead:]))
	n.floodBatch(n.links.greeted(), frame)
}

func (n *Net) floodBatch(targets []*link, frame []byte) {
	for _, l := range targets {
		if l.queued.Load() < queuedBatchBytes && len(l.outbox) < queuedBatchFrames {
			n.queue(l, frame)
		} else {
			n.counters.lostMessages.Add(1)
		}
	}
}

func (n *Net) nameOf(batch []byte) string {
	return strconv.FormatUint(maphash.Bytes(n.salt, batch), 36)
}

// receiveBatch takes a batch from a link.
func (n *Net) receiveBatch(from *link, batch []byte) {
	from.cost.charge(repeatCost + time.Duration(len(batch))*byteCost)
	if !n.flooded.add(n.nameOf(batch)) {
		return
	}
	size := int64(len(batch) + waiterBytes)
	waiting := from.waitingBatchBytes.Add(size)
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer from.waitingBatchBytes.Add(-size)
		if n.takeBatch(from, batch, waiting > maxWaitingBatchBytes) == Accept {
			n.relayBatch(from, batch)
		} else {
			n.chargeUseless(from)
		}
	}()
	if len(batch) <= promptBatchBytes && waiting == size {
		from.prompt.Store(&admission{done: done, until: time.Now().Add(promptWait)})
	}
}

// admission is a batch on its way into the pool.
type admission struct {
	done  <-chan struct{}
	until time.Time // The end of its promptWait.
}

// holdProposal reports whether a message is a proposal that has to wait for a batch, and then delivers it later.
// The link goes on meanwhile, since the batch may wait for the pool's lock, and votes must not.
func (n *Net) holdProposal(l *link, m agreement.Message) bool {
	if len(m.Proposals) != 1 || len(m.Votes) > 0 || len(m.Chain) > 0 {
		return false
	}
	batch := l.prompt.Swap(nil)
	if batch == nil {
		return false
	}
	select {
	case <-batch.done:
		return false
	default:
	}
	if !l.holding.CompareAndSwap(false, true) {
		return false
	}
	go func() {
		defer l.holding.Store(false)
		select {
		case <-batch.done:
		case <-time.After(time.Until(batch.until)):
		}
		n.deliver(l, m)
	}()
	return true
}

// relayBatch may take the sender's part on trust, since a payment that misses a node is repeated,
// or comes with a block.
func (n *Net) relayBatch(from *link, batch []byte) {
	targets := slices.DeleteFunc(n.links.greeted(), func(l *link) bool { return l == from || l.hearsFrom(from) })
	if len(targets) > 0 {
		n.floodBatch(targets, sealed(append(newFrame(kindBatch), batch...)))
	}
}
