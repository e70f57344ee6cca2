package gossip

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/base"
)

// clockInterval is how often a static or allowed peer is asked for the time.
const clockInterval = 5 * time.Second

// reading is what a peer's clock said.
type reading struct {
	said base.Timestamp
	at   time.Time
}

// lead returns how far this machine's clock is ahead of the peer's. The peer's has run on by the
// monotonic clock, so setting this machine's shows at once.
func (r *reading) lead(own base.Skew) time.Duration {
	return own.Now().Sub(r.said.Time().Add(time.Since(r.at)))
}

// watchClock reads a peer's clock until the link ends. A stranger's is read once, and only for the log.
func (n *Net) watchClock(l *link, c network.Conn) {
	for wasOff := false; ; {
		if l.clock.Load() == nil || n.isTrusted(l) {
			theirs, err := askCard(l.ctx, c, card{})
			if err == nil && theirs == (card{}) {
				l.tellsNoTime.Store(true)
				return
			} else if err == nil {
				wasOff = n.noteClock(l, &reading{said: theirs.clock, at: time.Now()}, wasOff)
			}
		}
		if !sleep(l.ctx, clockInterval) {
			return
		}
	}
}

func (n *Net) noteClock(l *link, r *reading, wasOff bool) (isOff bool) {
	l.clock.Store(r)
	isOff = r.lead(n.Skew).Abs() > base.ClockTolerance
	if isOff && !wasOff && (n.isTrusted(l) || n.links.mayRemark()) {
		n.Log.Warn("this machine's clock and a peer's differ: set the one that is wrong", "peer", l.id,
			"ours", n.Skew.Now().UTC().Format(time.RFC3339), "theirs", r.said.Time().Format(time.RFC3339))
	}
	return isOff
}

// Clock compares this machine's clock with a peer's.
type Clock struct {
	Peer string
	Lead time.Duration // Of this machine's.
}

// Clocks returns what the static and allowed peers say, in the order of their IDs. A stranger could say anything.
func (n *Net) Clocks() (clocks []Clock) {
	for _, l := range n.links.greeted() {
		if r := l.clock.Load(); r != nil && n.isTrusted(l) {
			clocks = append(clocks, Clock{Peer: l.id.String(), Lead: r.lead(n.Skew)})
		}
	}
	slices.SortFunc(clocks, func(a, b Clock) int { return cmp.Compare(a.Peer, b.Peer) })
	return clocks
}

// ClockLag returns the least that must be added to this machine's time to reach that of over half of its static peers.
// One that has not answered may be any time ahead, so known is false while half have not.
// Without static peers there is only this machine's clock to go by.
func (n *Net) ClockLag() (lag time.Duration, known bool) {
	var lags []time.Duration
	for _, l := range n.links.greeted() {
		if !l.static.Load() || l.mute {
			continue
		}
		if r := l.clock.Load(); r != nil {
			lags = append(lags, max(-r.lead(n.Skew), 0))
		} else if l.tellsNoTime.Load() {
			lags = append(lags, 0)
		}
	}
	peers := n.links.countStatic()
	if len(lags) <= peers/2 {
		return 0, peers == 0
	}
	slices.Sort(lags)
	return lags[peers/2], true
}

func (ls *links) countStatic() int {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.countStaticLocked()
}

// countStaticLocked leaves out those that are barred, which will never answer.
func (ls *links) countStaticLocked() (count int) {
	for id := range ls.static {
		if !ls.isBarred(id) {
			count++
		}
	}
	return count
}

// isPostdated reports whether a dial failed on a certificate that is not timeless, and begins after this
// machine's time. libp2p keeps only the text of that error.
func isPostdated(err error) bool {
	return err != nil && strings.Contains(err.Error(), "not yet valid: current time") &&
		strings.Contains(err.Error(), " is before ")
}

func (ls *links) setPostdated(id peer.ID, postdated bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.postdated[id] = postdated
}

// Postdated returns the IDs of the static peers that cannot connect because their certificates are from the future.
func (n *Net) Postdated() (ids []string) {
	n.links.mu.Lock()
	defer n.links.mu.Unlock()
	for id, postdated := range n.links.postdated {
		if postdated && n.links.byID[id] == nil && !n.links.isBarred(id) {
			ids = append(ids, id.String())
		}
	}
	slices.Sort(ids)
	return ids
}
