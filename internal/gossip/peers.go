package gossip

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/agreement"
)

const (
	shunFor    = time.Minute
	maxShunned = 4096
)

// link is a connected peer.
type link struct {
	id     peer.ID
	handle agreement.Peer
	ctx    context.Context // Ends with the connection.
	cancel context.CancelFunc

	greeted atomic.Bool // It has shown the right version and genesis.
	outbox  chan []byte
	queued  atomic.Int64 // Bytes in the outbox.
	serving atomic.Int32 // Its requests under way.
}

// links is the table of connected peers, and of those refused for a while.
type links struct {
	mu       *sync.Mutex
	byID     map[peer.ID]*link
	byHandle map[agreement.Peer]*link
	last     agreement.Peer
	shunned  map[peer.ID]time.Time
	closed   bool
}

func newLinks() links {
	return links{mu: new(sync.Mutex), byID: map[peer.ID]*link{}, byHandle: map[agreement.Peer]*link{}, shunned: map[peer.ID]time.Time{}}
}

// open returns a peer's link, and calls start if it is new. It returns nil for a peer who is refused.
func (ls *links) open(ctx context.Context, id peer.ID, start func(*link)) *link {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.closed || time.Now().Before(ls.shunned[id]) {
		return nil
	}
	if l := ls.byID[id]; l != nil {
		return l
	}
	ls.last = ls.last%(1<<31-1) + 1
	l := &link{id: id, handle: ls.last, outbox: make(chan []byte, outboxFrames)}
	l.ctx, l.cancel = context.WithCancel(ctx)
	ls.byID[id], ls.byHandle[l.handle] = l, l
	start(l)
	return l
}

func (ls *links) remove(l *link) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byID[l.id] == l {
		delete(ls.byID, l.id)
		delete(ls.byHandle, l.handle)
	}
	l.cancel()
}

func (ls *links) closeAll() {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.closed = true
}

func (ls *links) find(id peer.ID) *link {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.byID[id]
}

func (ls *links) get(handle agreement.Peer) *link {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.byHandle[handle]
}

// greeted returns the peers of this network.
func (ls *links) greeted() []*link {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Values(ls.byID)), func(l *link) bool { return !l.greeted.Load() })
}

func (ls *links) shun(id peer.ID) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(ls.shunned, func(_ peer.ID, until time.Time) bool { return now.After(until) })
	if len(ls.shunned) < maxShunned {
		ls.shunned[id] = now.Add(shunFor)
	}
}

func (ls *links) shuns(id peer.ID) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return time.Now().Before(ls.shunned[id])
}

// Peers returns the connected peers of this network, in no particular order.
func (n *Net) Peers() (peers []agreement.Peer) {
	for _, l := range n.links.greeted() {
		peers = append(peers, l.handle)
	}
	return peers
}

// Punish drops a peer who sent what no honest node would, and refuses it for a while.
func (n *Net) Punish(p agreement.Peer, reason error) {
	if l := n.links.get(p); l != nil && l.ctx.Err() == nil {
		n.Log.Warn("dropping a peer", "peer", l.id, "reason", reason)
		n.links.shun(l.id)
		l.cancel()
	}
}
