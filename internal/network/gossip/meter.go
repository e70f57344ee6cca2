package gossip

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// What a peer is charged. It earns a second each second. The prices are fixed, not measured,
// so a busy machine does not make its peers look worse.
const (
	byteCost      = 8 * time.Nanosecond    // Gossip: 125 MB a second.
	readCost      = 5 * time.Microsecond   // Each read of gossip or the DHT, however short.
	repeatCost    = 25 * time.Microsecond  // A message that gossipsub has seen: 40,000 a second.
	uselessCost   = 200 * time.Microsecond // A new message that does not travel on: 5,000 a second.
	frameCost     = 200 * time.Microsecond // A frame on a link.
	frameByteCost = 16 * time.Nanosecond
	itemCost      = 10 * time.Microsecond // A vote or a proposal in a frame.

	// These are charged to a meter of their own, which only skips payments.
	staleByteCost  = 16 * time.Nanosecond // A batch that does not travel on: 60 MB a second.
	futileByteCost = time.Microsecond     // Payments verified in vain: about 4,000 a second.

	// credit is how far ahead of its earnings a peer may be, and how long it may then be held back.
	credit = 5 * time.Second
	// minHold keeps the waits few, and long against a timer's error.
	minHold = 100 * time.Millisecond
	// backlogPoll is how often a peer whose votes wait is looked at again.
	backlogPoll = 2 * time.Millisecond
)

// Identities are free, so all strangers together have limits too. Static peers are outside them.
const (
	// strangerShares is how many peers' worth of useless messages they may send together.
	strangerShares = 2
	// Of their frames over smallFrameBytes, largeFrames are read at once.
	smallFrameBytes, largeFrames = 1 << 20, 4
	// Of their requests, strangerServers are worked on at once,
	// and strangerReplyBytes of large replies wait to be read.
	strangerServers, strangerReplyBytes = 2, 256 << 20
)

var errExcessive = errors.New("it keeps sending more than any honest node would")

// meter is a leaky bucket whose content is time.
type meter struct {
	mu     sync.Mutex
	paidAt time.Time // When all charges so far will have been earned.
}

func (m *meter) charge(cost time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.paidAt = time.Now().Add(max(time.Until(m.paidAt), 0) + cost)
}

// owed returns how long it takes to earn the charges so far.
func (m *meter) owed() time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	return max(time.Until(m.paidAt), 0)
}

// overdraft returns how long it takes until the charges are within credit again.
func (m *meter) overdraft() time.Duration { return max(m.owed()-credit, 0) }

// strangers is what the peers who are not static share.
type strangers struct {
	useless, futile      *meter
	largeFrames, servers chan struct{}
	replyBytes           *semaphore.Weighted
}

func newStrangers() strangers {
	return strangers{
		useless: new(meter), futile: new(meter), replyBytes: semaphore.NewWeighted(strangerReplyBytes),
		largeFrames: make(chan struct{}, largeFrames), servers: make(chan struct{}, strangerServers),
	}
}

func (n *Net) chargeUseless(l *link) {
	l.cost.charge(uselessCost)
	if !l.static.Load() {
		n.strangers.useless.charge(uselessCost / strangerShares)
		if n.strangers.useless.overdraft() > 0 {
			l.inCrowd.Store(true)
		}
	}
}

// pace returns when more may be read from a peer. It drops one who is held back most of the time.
func (n *Net) pace(l *link) error {
	if over := l.cost.overdraft(); over > 0 {
		hold := over + minHold
		n.counters.throttles.Add(1)
		// Charged twice, since the meter earns the wait back once.
		if !n.handler.Lagging() {
			l.held.charge(2 * hold)
		}
		if l.held.overdraft() > 0 {
			n.punish(l, errExcessive)
		}
		sleep(l.ctx, hold)
	}
	if l.inCrowd.Swap(false) {
		sleep(l.ctx, n.strangers.useless.overdraft())
	}
	for l.waitingVotes.Load() > maxWaitingVotes && sleep(l.ctx, backlogPoll) {
	}
	return l.ctx.Err()
}

// sleep reports whether ctx outlasted d.
func sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// acquire takes a slot, unless ctx ends.
func acquire(ctx context.Context, slots chan struct{}) bool {
	if ctx.Err() != nil {
		return false
	}
	select {
	case slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func release(slots chan struct{}) { <-slots }
