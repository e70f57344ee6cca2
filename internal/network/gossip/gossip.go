// Package gossip is a node's connection to its peers, over libp2p.
//
// It has three channels. Gossipsub carries fresh votes, proposals and payments, each validated
// before it is relayed. A link to each neighbour carries what gossipsub's cache of seen messages
// would swallow: anything resent or verified late. In a small network it carries payments and the votes
// of an ordinary round too, about once each. Requests fetch blocks.
//
// All that a peer sends is charged to one meter, and a peer who overdraws it is read more slowly.
// One who goes on doing so, or sends what no honest node would, is dropped.
// docs/formats/peers.md specifies the bytes.
package gossip

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

// Config says who a node is, and whom it talks to.
type Config struct {
	Network base.Digest // The genesis hash.
	// Committee is the genesis parameter, from which the size of the largest certificate follows.
	Committee sortition.Weight
	Identity  sig.Seed
	// MaxStrangers bounds the peers that are not static.
	MaxStrangers int
	// Handshakes lowers MaxHandshakes, unless it is 0.
	Handshakes int
	// Allow lists the IDs of the only strangers admitted. Empty admits any, unless there is a Keeper.
	Allow []string
	// Keeper is nil unless the network is permissioned.
	Keeper Doorkeeper
	// Discover looks for more peers through those that the node has.
	Discover bool
	// Announce lists the multiaddresses at which peers reach the node, besides those that it binds.
	Announce []string
	Log      *slog.Logger
	Skew     base.Skew
	// Transport, unless it is nil, carries the connections in place of TCP and QUIC.
	Transport libp2p.Option
}

// Verdict says whether a gossiped message travels on.
type Verdict uint8

// The verdicts. Reject also counts against the peer who sent the message.
const (
	Ignore Verdict = iota
	Accept
	Reject
	// Early is Ignore for a vote or proposal that cannot be judged yet, so other peers' copies are still wanted.
	Early
)

// Handler is the node. Its methods are called concurrently, and may block to slow a peer down.
type Handler interface {
	Joined(agreement.Peer)
	// Gossiped takes one vote or one proposal.
	Gossiped(agreement.Peer, agreement.Message) Verdict
	Sent(agreement.Peer, agreement.Message)
	Offered(agreement.Peer, Offer)
	// Payments takes the bytes of one or more groups.
	Payments(agreement.Peer, []byte) Verdict
	// Serve answers a request with at most a block, or ReplyChainBytes and one certified header.
	Serve(agreement.Peer, []byte) ([]byte, error)
	// Lagging reports whether the node is behind or stalled, when even honest peers send much that it cannot use.
	Lagging() bool
}

// Net is a node's end of the network. Its methods are safe for concurrent use, and only Request waits for a peer.
type Net struct {
	Config
	host      host.Host
	handler   Handler
	topics    topics
	links     *links
	strangers strangers
	// unsettled has the IDs of messages that gossipsub has marked as seen but the node has not judged.
	unsettled recentSet
	flooded   recentSet // The batches that links have brought, hashed with salt.
	salt      maphash.Seed
	counters  counters
	around    atomic.Pointer[neighbourhood]
	process   process
	twins     twins
	resources network.ResourceManager // Without the roll's limits.

	porch               porch
	called              sync.Map // The IDs of the strangers that this node is calling.
	visiting            sync.Once
	turnedAway, rebuffs exclusions

	names       names
	announced   []multiaddr.Multiaddr
	unannounced atomic.Bool // One of those names has failed to resolve.

	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// New returns a node's end of the network. The handler is not called before Listen or Dial.
func New(c Config, handler Handler) (n *Net, err error) {
	n = &Net{
		Config:    c,
		handler:   handler,
		strangers: newStrangers(),
		salt:      maphash.MakeSeed(),
		process:   newProcess(c.Identity, c.Skew),
		twins:     twins{seen: map[peer.ID]time.Time{}, taken: map[peer.ID]time.Time{}},
		porch:     porch{waiting: map[network.Conn]*visitor{}},
		names:     names{answers: map[string]*answer{}},
	}
	if n.announced, err = parseAnnounced(c.Announce); err != nil {
		return nil, err
	}
	if n.links, err = newLinks(c.MaxStrangers, c.Allow, c.Keeper); err != nil {
		return nil, err
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	if n.host, err = n.newHost(); err != nil {
		n.cancel()
		return nil, fmt.Errorf("starting libp2p: %w", err)
	}
	n.host.SetStreamHandler(cardProtocol, n.serveCard)
	if c.Keeper != nil {
		n.host.SetStreamHandler(knockProtocol, n.serveKnock)
		n.workers.Go(n.seek)
	}
	n.startNeighbours()
	n.startLinks()
	n.host.SetStreamHandler(requestProtocol, n.serve)
	if err := n.joinTopics(); err != nil {
		return nil, errors.Join(fmt.Errorf("starting gossipsub: %w", err), n.Close())
	}
	if c.Discover {
		if err := n.startDiscovery(); err != nil {
			return nil, errors.Join(fmt.Errorf("starting the DHT: %w", err), n.Close())
		}
	}
	return n, nil
}

// Listen binds multiaddresses, one at a time, because libp2p reports a failure only if all fail.
// A machine without IPv6 does without "every IPv6 interface", if that is not all that it was given.
func (n *Net) Listen(addresses []string) error {
	var lacking error
	for _, text := range addresses {
		address, err := multiaddr.NewMultiaddr(text)
		if err == nil {
			err = n.host.Network().Listen(address)
		}
		if errors.Is(err, syscall.EADDRINUSE) {
			err = syscall.EADDRINUSE
		}
		if err == nil {
			continue
		}
		err = fmt.Errorf("listening for peers on %s: %w", text, err)
		if !strings.HasPrefix(text, "/ip6/::/") || hasIPv6() {
			return err
		}
		lacking = err
	}
	if len(n.Listening()) == 0 {
		return lacking
	}
	return nil
}

func hasIPv6() bool {
	probe, err := net.ListenPacket("udp6", "[::]:0")
	return err == nil && probe.Close() == nil
}

// Dial makes the given peers static, and keeps them connected. The list may name this node too.
func (n *Net) Dial(peers []string) error {
	static, err := ParsePeers(peers)
	for _, p := range static {
		if p.ID != n.host.ID() {
			n.links.makeStatic(p.ID)
			n.reserveFor(p)
			n.workers.Go(func() { n.keepConnected(p) })
		}
	}
	if n.Keeper != nil && n.Discover {
		n.visiting.Do(func() { n.workers.Go(n.visitAcquaintances) })
	}
	return err
}

// Pause disconnects from everyone, and neither dials nor admits a peer until Resume. The ports stay bound.
func (n *Net) Pause() { n.links.pause(true) }

// Resume undoes Pause. Static peers are dialled within half a second.
func (n *Net) Resume() { n.links.pause(false) }

// IsPaused reports whether the node is between Pause and Resume.
func (n *Net) IsPaused() bool {
	n.links.mu.Lock()
	defer n.links.mu.Unlock()
	return n.links.paused
}

// Close disconnects from everyone.
func (n *Net) Close() error {
	n.Pause()
	n.cancel()
	err := n.host.Close()
	n.workers.Wait()
	return err
}

// Listening returns the bound addresses, with any port 0 resolved.
func (n *Net) Listening() (addresses []string) {
	for _, a := range n.host.Network().ListenAddresses() {
		addresses = append(addresses, a.String())
	}
	return addresses
}

// ID returns the name by which peers know this node.
func (n *Net) ID() string { return n.host.ID().String() }

// IDOf returns the name of a connected peer, or "" if it has left.
func (n *Net) IDOf(p agreement.Peer) string {
	if l := n.links.get(p); l != nil {
		return l.id.String()
	}
	return ""
}

// ParsePeers reads addresses such as /ip4/192.0.2.1/tcp/4160/p2p/12D3KooW….
func ParsePeers(texts []string) ([]peer.AddrInfo, error) {
	addresses := make([]multiaddr.Multiaddr, len(texts))
	for i, text := range texts {
		if _, err := peer.AddrInfoFromString(text); err != nil {
			return nil, fmt.Errorf("the peer %q is not like /ip4/192.0.2.1/tcp/4160/p2p/ID: %w", text, err)
		}
		addresses[i] = multiaddr.StringCast(text)
	}
	return peer.AddrInfosFromP2pAddrs(addresses...)
}
