package gossip

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// Twins are processes that run at once with one identity, as after a restore. libp2p takes them for one peer,
// and each would end the other's link. So the one that came first keeps it, and both are shown the proof.
const (
	// twinMemory is how long twins are reported after they were last seen.
	twinMemory = 30 * time.Second
	// twinRedialInterval is how long a node leaves alone a peer that has its twin.
	twinRedialInterval = 2 * time.Second

	twinRemedy = "stop the copy; if both are to run, delete peer.key in the folder of one and restart it"
)

// connections are those of one link.
type connections struct {
	mu     sync.Mutex
	home   network.Conn // The one that brought hello, or until then the first.
	vetted map[network.Conn]chan struct{}
}

func (cs *connections) settle(home network.Conn) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.home = home
}

func (cs *connections) current() network.Conn {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return cs.home
}

// enter returns the home connection, and a channel that the first caller for c closes once c is vetted.
func (cs *connections) enter(c network.Conn) (home network.Conn, vetted chan struct{}, isFirst bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	isFirst = cs.vetted[c] == nil
	if isFirst {
		maps.DeleteFunc(cs.vetted, func(old network.Conn, _ chan struct{}) bool { return old.IsClosed() })
		cs.vetted[c] = make(chan struct{})
	}
	return cs.home, cs.vetted[c], isFirst
}

// vettedLink returns the link whose process is at the end of a connection, or nil if it is refused.
func (n *Net) vettedLink(c network.Conn) *link {
	l := n.linkTo(c)
	if l == nil {
		return nil
	}
	home, vetted, isFirst := l.connections.enter(c)
	if isFirst {
		if c != home {
			n.vet(l, home, c)
		}
		close(vetted)
	}
	<-vetted // Not a sync.Once: a simulation's time stands still while anyone waits for a mutex.
	if c.IsClosed() {
		return nil
	}
	return l
}

// vet closes a further connection unless it leads to the same process. If the home connection is dead,
// the peer has restarted or moved, and its next hello ends the link.
func (n *Net) vet(l *link, home, further network.Conn) {
	first, err := askCard(l.ctx, home, card{})
	if err != nil && !errors.Is(err, errNoCard) {
		return
	}
	var second card
	if err == nil {
		second, err = askCard(l.ctx, further, first)
	}
	if err == nil && second.made.run == first.made.run {
		return
	}
	defer further.Close()
	if err != nil {
		return
	}
	// Each now gets a card of the other that answers its own.
	if first, err = askCard(l.ctx, home, second); err == nil {
		_, _ = askCard(l.ctx, further, first) // It is told again when it comes back.
	}
	n.counters.refusedPeers.Add(1)
	if n.isTrusted(l) && n.twins.note(l.id) || !n.isTrusted(l) && n.links.mayRemark() {
		n.Log.Warn("two nodes run with one peer.key, so the second is refused", "peer", l.id,
			"first", home.RemoteMultiaddr(), "second", further.RemoteMultiaddr(), "step", twinRemedy)
	}
}

func (n *Net) noteOwnTwin(between *link) {
	if !between.isGreeted() {
		n.twins.noteTaken(between.id)
	}
	if n.twins.note(n.host.ID()) {
		n.Log.Warn("another node runs with this node's peer.key, and peers admit only one of the two",
			"seen_by", between.id, "step", twinRemedy)
	}
}

// twins is what a node knows of them.
type twins struct {
	mu sync.Mutex
	// seen has when each identity was last seen twice: only this node's, and those that its settings name.
	seen map[peer.ID]time.Time
	// taken has when each peer last turned this node away for its twin.
	taken map[peer.ID]time.Time
}

func (t *twins) noteTaken(id peer.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.taken, func(_ peer.ID, at time.Time) bool { return time.Since(at) > twinRedialInterval })
	t.taken[id] = time.Now()
}

func (t *twins) isTaken(id peer.ID) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Since(t.taken[id]) <= twinRedialInterval
}

// note reports whether it is news.
func (t *twins) note(id peer.ID) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	isNews := time.Since(t.seen[id]) > twinMemory
	t.seen[id] = time.Now()
	return isNews
}

// Twins returns the IDs with which two nodes have lately run at once: this node's own, and those
// of static and allowed peers. A stranger could have a twin at will.
func (n *Net) Twins() []string {
	n.twins.mu.Lock()
	defer n.twins.mu.Unlock()
	ids := []string{}
	for id, at := range n.twins.seen {
		if time.Since(at) <= twinMemory {
			ids = append(ids, id.String())
		}
	}
	slices.Sort(ids)
	return ids
}
