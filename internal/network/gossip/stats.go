package gossip

import "sync/atomic"

// Stats counts from the node's start, but for Peers.
type Stats struct {
	Peers                    int    // Connected now.
	ReceivedBytes, SentBytes uint64 // Without the transport's own.
	RefusedPeers             uint64 // For their genesis or version, the allowlist or the roll, lack of room, or a twin.
	DroppedPeers             uint64 // For invalid or excessive data.
	Throttles                uint64 // Times that a peer was held back.
	LostMessages             uint64 // To a full queue.
	SkippedBatches           uint64 // Of payments, from a peer who sent too many.
}

type counters struct {
	receivedBytes, sentBytes, refusedPeers, droppedPeers, throttles, lostMessages, skippedBatches atomic.Uint64
}

// Stats returns the counters.
func (n *Net) Stats() Stats {
	c := &n.counters
	return Stats{
		Peers: len(n.links.greeted()), ReceivedBytes: c.receivedBytes.Load(), SentBytes: c.sentBytes.Load(),
		RefusedPeers: c.refusedPeers.Load(), DroppedPeers: c.droppedPeers.Load(), Throttles: c.throttles.Load(),
		LostMessages: c.lostMessages.Load(), SkippedBatches: c.skippedBatches.Load(),
	}
}
