package gossip

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// A dropped peer is refused for a while: less for a static one, which its operator may have repaired.
	shunFor, shunStaticFor = time.Minute, 10 * time.Second
	maxShunned             = 4096
	// One in dialledShare of the places for strangers is kept for those whom this node chose.
	dialledShare = 4
)

var (
	errPaused  = errors.New("this node has left the network")
	errShunned = errors.New("it was dropped a moment ago")
)

// link is a connected peer.
type link struct {
	id      peer.ID
	alias   alias
	handle  agreement.Peer
	origin  netip.Prefix
	inbound bool
	// mute is set for a barred peer, from which the node only takes blocks.
	mute   bool
	static atomic.Bool
	ctx    context.Context // Ends with the connection.
	cancel context.CancelCauseFunc

	hasHello atomic.Bool
	greeted  chan struct{} // Closed once it has shown the right version and genesis.
	outbox   chan []byte
	queued   atomic.Int64            // Bytes in the outbox.
	hears    atomic.Pointer[hearing] // Nil until it has said.

	connections connections
	clock       atomic.Pointer[reading] // Nil until it has said.
	// tellsNoTime is set for a peer without the card protocol.
	tellsNoTime atomic.Bool

	prompt  atomic.Pointer[admission] // Its latest small batch, until a proposal has come.
	holding atomic.Bool               // One of its proposals waits for that.

	cost     meter // All that it sends but requests.
	held     meter // The time for which it was held back.
	futile   meter // Its payments that were of no use.
	requests meter
	cards    meter
	inCrowd  atomic.Bool // It has added to the strangers' overdraft.

	votes, batches    chan struct{} // Slots with the handler.
	waitingVotes      atomic.Int32
	waitingBatchBytes atomic.Int64
	serving           atomic.Int32 // Its requests under way.
	unsubscribed      int          // For watchSubscriptions alone.
}

func (l *link) isGreeted() bool { return l.hasHello.Load() }

// links is the table of connected peers, with the rules for who may join them.
type links struct {
	maxStrangers int
	allowed      map[peer.ID]bool // Empty allows all, unless there is a keeper.
	keeper       Doorkeeper
	warnings     meter
	remarks      meter
	offenders    offenders

	mu       sync.Mutex
	byID     map[peer.ID]*link
	byHandle map[agreement.Peer]*link
	last     agreement.Peer
	static   map[peer.ID]bool
	shunned  map[peer.ID]time.Time
	paused   bool
	seeking  bool // See seek.
	// postdated is for static peers: see isPostdated.
	postdated map[peer.ID]bool
}

func newLinks(maxStrangers int, allow []string, keeper Doorkeeper) (*links, error) {
	ls := &links{
		maxStrangers: maxStrangers, allowed: map[peer.ID]bool{}, static: map[peer.ID]bool{},
		byID: map[peer.ID]*link{}, byHandle: map[agreement.Peer]*link{}, shunned: map[peer.ID]time.Time{},
		postdated: map[peer.ID]bool{}, keeper: keeper,
	}
	for _, text := range allow {
		id, err := peer.Decode(text)
		if err != nil {
			return nil, fmt.Errorf("the allowed peer %q is not an ID like 12D3KooW…: %w", text, err)
		}
		ls.allowed[id] = true
	}
	return ls, nil
}

// refusal returns why a peer may not connect now, or nil.
func (ls *links) refusal(id peer.ID, direction network.Direction) error {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.refusalLocked(id, direction)
}

func (ls *links) refusalLocked(id peer.ID, direction network.Direction) error {
	switch excluded := ls.exclusionLocked(id); {
	case ls.paused:
		return errPaused
	case time.Now().Before(ls.shunned[id]):
		return errShunned
	case excluded != nil:
		return excluded
	case ls.static[id] || ls.byID[id] != nil:
		return nil
	case len(ls.allowed) > 0 && !ls.allowed[id] && !ls.isVouched(id):
		return errors.New("it is not on the allowlist")
	case !ls.hasRoomLocked(direction):
		return fmt.Errorf("this node has no room for it among its %d peers that are not static", ls.maxStrangers)
	}
	if key, err := id.ExtractPublicKey(); err != nil || key.Type() != crypto.Ed25519 {
		return errors.New("its key is not an Ed25519 key")
	}
	return nil
}

func (ls *links) hasRoomLocked(direction network.Direction) bool {
	all, inbound := 0, 0
	for _, l := range ls.byID {
		if !l.static.Load() {
			all++
			if l.inbound {
				inbound++
			}
		}
	}
	return all < ls.maxStrangers &&
		(direction == network.DirOutbound || inbound < ls.maxStrangers-ls.maxStrangers/dialledShare)
}

// wantsMore reports whether a stranger could be dialled.
func (ls *links) wantsMore() bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return !ls.paused && ls.hasRoomLocked(network.DirOutbound)
}

// open returns a peer's link, and calls start if it is new. It returns nil for a peer who is refused.
func (ls *links) open(ctx context.Context, c network.Conn, start func(*link)) *link {
	id, direction := c.RemotePeer(), c.Stat().Direction
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.refusalLocked(id, direction) != nil {
		return nil
	}
	if l := ls.byID[id]; l != nil {
		return l
	}
	ls.last = ls.last%(1<<31-1) + 1
	l := &link{
		id:      id,
		alias:   aliasOf(id),
		origin:  originOf(c.RemoteMultiaddr()),
		handle:  ls.last,
		inbound: direction == network.DirInbound,
		mute:    ls.isBarred(id),
		greeted: make(chan struct{}),
		outbox:  make(chan []byte, outboxFrames),
		votes:   make(chan struct{}, votesInHand),
		batches: make(chan struct{}, batchesInHand),
	}
	l.connections.home, l.connections.vetted = c, map[network.Conn]chan struct{}{}
	l.static.Store(ls.static[id])
	l.ctx, l.cancel = context.WithCancelCause(ctx)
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
	l.cancel(errors.New("the connection closed"))
}

func (ls *links) makeStatic(id peer.ID) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.static[id] = true
	if ls.byID[id] != nil {
		ls.byID[id].static.Store(true)
	}
}

func (ls *links) isStatic(id peer.ID) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.static[id]
}

// isTrusted reports whether the settings or a member name a peer, so that its word may raise an alarm.
func (n *Net) isTrusted(l *link) bool {
	return !l.mute && (l.static.Load() || n.links.allowed[l.id] || n.links.isVouched(l.id))
}

func (ls *links) pause(paused bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.paused = paused
	if paused {
		for _, l := range ls.byID {
			l.cancel(errPaused)
		}
	}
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
	return slices.DeleteFunc(slices.Collect(maps.Values(ls.byID)), func(l *link) bool { return !l.isGreeted() })
}

func (ls *links) shun(id peer.ID) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(ls.shunned, func(_ peer.ID, until time.Time) bool { return now.After(until) })
	if ls.static[id] {
		ls.shunned[id] = now.Add(shunStaticFor)
	} else if len(ls.shunned) < maxShunned {
		ls.shunned[id] = now.Add(shunFor)
	}
}

// Peers returns the connected peers of this network, in no particular order.
func (n *Net) Peers() (peers []agreement.Peer) {
	for _, l := range n.links.greeted() {
		peers = append(peers, l.handle)
	}
	return peers
}

// PeerIDs returns the names of the connected peers, in order.
func (n *Net) PeerIDs() (ids []string) {
	for _, l := range n.links.greeted() {
		ids = append(ids, l.id.String())
	}
	slices.Sort(ids)
	return ids
}
