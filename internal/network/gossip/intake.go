package gossip

import (
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// A peer has this many votes and batches with the handler at once, so none can crowd out another.
	votesInHand, batchesInHand = 16, 4
	// Past maxWaitingVotes the peer is not read. Past maxWaitingBatchBytes its payments are
	// skipped instead, or its votes would wait behind them.
	maxWaitingVotes      = 256
	maxWaitingBatchBytes = 8 << 20
	// waiterBytes is about what a waiting validator takes besides its message.
	waiterBytes = 8 << 10

	// A batch is relayed no sooner than this long for each byte after it came, up to maxRelayDelay.
	relayDelayPerByte = time.Microsecond / 2
	maxRelayDelay     = 40 * time.Millisecond
)

// gossiped takes the first copy of a vote or a proposal.
func (n *Net) gossiped(l *link, m *pubsub.Message) Verdict {
	l.waitingVotes.Add(1)
	defer l.waitingVotes.Add(-1)
	msg, err := decodeGossiped(m.Data)
	if err != nil {
		n.punish(l, err)
		return Reject
	}
	if l.waitingVotes.Load() > votesInHand {
		n.unsettled.add(m.ID) // Or a peer could delay a vote by sending it first, behind junk.
	}
	verdict := Early
	if acquire(l.ctx, l.votes) {
		verdict = n.handler.Gossiped(l.handle, msg)
		release(l.votes)
	}
	if verdict == Early {
		n.unsettled.add(m.ID)
	} else {
		n.unsettled.remove(m.ID)
	}
	return verdict
}

// gossipedAgain takes another peer's copy of an unsettled message, which gossipsub would discard as seen.
func (n *Net) gossipedAgain(l *link, data []byte) {
	defer l.waitingVotes.Add(-1)
	if msg, err := decodeGossiped(data); err == nil && acquire(l.ctx, l.votes) {
		defer release(l.votes)
		n.chargeUseless(l)
		n.handler.Sent(l.handle, msg)
	}
}

// batch takes payments. It holds a large one briefly before that travels on: neighbours who have
// it from elsewhere say so meanwhile, and are spared a copy.
func (n *Net) batch(l *link, m *pubsub.Message) Verdict {
	size := int64(len(m.Data) + waiterBytes)
	defer l.waitingBatchBytes.Add(-size)
	held := time.NewTimer(min(time.Duration(len(m.Data))*relayDelayPerByte, maxRelayDelay))
	defer held.Stop()
	verdict := n.takeBatch(l, m.Data, l.waitingBatchBytes.Add(size) > maxWaitingBatchBytes)
	if verdict == Accept {
		<-held.C
	}
	return verdict
}

// takeBatch may skip payments. That is safe: their origin repeats them, and a proposal brings them along.
func (n *Net) takeBatch(l *link, batch []byte, crowded bool) Verdict {
	groups, err := decodeBatch(batch)
	if err != nil {
		n.punish(l, err)
		return Reject
	}
	if crowded || !acquire(l.ctx, l.batches) {
		n.counters.skippedBatches.Add(1)
		return Ignore
	}
	defer release(l.batches)
	if owed := l.futile.owed(); owed > credit ||
		owed > minHold && !l.static.Load() && n.strangers.futile.overdraft() > 0 {
		n.counters.skippedBatches.Add(1)
		return Ignore
	}
	verdict := n.handler.Payments(l.handle, groups)
	if verdict == Ignore {
		l.futile.charge(time.Duration(len(groups)) * staleByteCost)
	}
	return verdict
}

// Futile notes that payments of the given size from a peer had their signatures checked, and were
// then refused. An honest peer may relay such payments, so many of them only get its batches skipped.
func (n *Net) Futile(from agreement.Peer, bytes int) {
	if l := n.links.get(from); l != nil {
		cost := time.Duration(bytes) * futileByteCost
		l.futile.charge(cost)
		if !l.static.Load() {
			n.strangers.futile.charge(cost / strangerShares)
		}
	}
}
