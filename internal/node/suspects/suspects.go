// Package suspects queues the peers whose chains are to be compared with a node's own.
package suspects

import (
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// Rest times as long as a comparison took passes before the next, so that no peer can make them a burden.
	Rest        = 9
	maxSuspects = 1024
)

// List has peers that have just come, or have spoken of an unknown branch, oldest first.
// It is safe for concurrent use.
type List struct {
	mu    sync.Mutex
	peers []agreement.Peer
}

// Add queues a peer, unless they are queued already or the list is full.
func (l *List) Add(peer agreement.Peer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if peer != agreement.Anyone && len(l.peers) < maxSuspects && !slices.Contains(l.peers, peer) {
		l.peers = append(l.peers, peer)
	}
}

// Take removes the oldest.
func (l *List) Take() (peer agreement.Peer, found bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.peers) == 0 {
		return peer, false
	}
	peer, l.peers = l.peers[0], l.peers[1:]
	return peer, true
}

// TakeAll empties the list.
func (l *List) TakeAll() (peers []agreement.Peer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	peers, l.peers = l.peers, nil
	return peers
}
