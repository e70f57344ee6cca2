package gossip

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

const (
	// maxExclusions bounds each list of them.
	maxExclusions = 32
	// A peer that was kept out is reported for refusedMemory, and is in the log once in that time.
	refusedMemory = time.Hour
	// A node that was kept out leaves that peer alone for rebuffPause, and reports it for rebuffMemory.
	rebuffPause, rebuffMemory = 2 * time.Second, 30 * time.Second
)

// Exclusion is a roll's keeping out of a node: this one by Peer, or Peer by this one.
type Exclusion struct {
	Peer    string
	Address string
	Reason  error // ErrStranger or ErrBarred.
	Times   uint64
	Last    time.Time

	logged time.Time
}

// exclusions keeps the latest for each of a few peers.
type exclusions struct {
	mu     sync.Mutex
	byPeer map[peer.ID]Exclusion
}

// note reports whether it is news for the log.
func (e *exclusions) note(id peer.ID, address string, reason error) (isNews bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	known, now := e.byPeer[id], time.Now()
	if e.byPeer == nil {
		e.byPeer = map[peer.ID]Exclusion{}
	}
	if known.Times == 0 && len(e.byPeer) == maxExclusions {
		delete(e.byPeer, slices.MinFunc(slices.Collect(maps.Keys(e.byPeer)), func(a, b peer.ID) int {
			return e.byPeer[a].Last.Compare(e.byPeer[b].Last)
		}))
	}
	isNews = !errors.Is(known.Reason, reason) || now.Sub(known.logged) > refusedMemory
	if isNews {
		known.logged = now
	}
	e.byPeer[id] = Exclusion{id.String(), address, reason, known.Times + 1, now, known.logged}
	return isNews
}

func (e *exclusions) forget(id peer.ID) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.byPeer, id)
}

func (e *exclusions) has(id peer.ID, within time.Duration) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return time.Since(e.byPeer[id].Last) <= within
}

// list returns the recent ones in the order of their peers.
func (e *exclusions) list(within time.Duration) []Exclusion {
	e.mu.Lock()
	defer e.mu.Unlock()
	all := slices.SortedFunc(maps.Values(e.byPeer), func(a, b Exclusion) int { return cmp.Compare(a.Peer, b.Peer) })
	return slices.DeleteFunc(all, func(x Exclusion) bool { return time.Since(x.Last) > within })
}

// noteExclusion does nothing if the peer's knock has got it in, or if it was this node that called.
func (n *Net) noteExclusion(c network.Conn) {
	id, address := c.RemotePeer(), c.RemoteMultiaddr().String()
	reason := n.links.exclusion(id)
	if reason == nil || c.Stat().Direction == network.DirOutbound {
		return
	}
	n.counters.refusedPeers.Add(1)
	if n.turnedAway.note(id, address, reason) && n.links.mayWarn(id) {
		n.Log.Warn("refusing a peer", "peer", id, "address", address, "reason", reason)
	}
}

// noteRebuff returns the reason.
func (n *Net) noteRebuff(by peer.ID, reason error) error {
	if n.rebuffs.note(by, "", reason) && n.links.mayWarn(by) {
		n.Log.Warn("a peer does not admit this node", "peer", by, "node", n.host.ID(), "reason", reason)
	}
	return reason
}

// TurnedAway returns the peers that the roll has lately kept out, and that have not joined since.
func (n *Net) TurnedAway() []Exclusion { return n.turnedAway.list(refusedMemory) }

// Rebuffs returns the peers that have lately said that they do not admit this node.
func (n *Net) Rebuffs() []Exclusion { return n.rebuffs.list(rebuffMemory) }
