// Package gossip is a node's connection to its peers, over libp2p.
//
// It has three channels. Gossipsub carries fresh votes, proposals and payments, each validated
// before it is relayed. A link to each neighbour carries what gossipsub's cache of seen messages
// would swallow: anything resent or verified late. Requests fetch blocks.
package gossip

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"syscall"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/sig"
)

// Config says who a node is.
type Config struct {
	Network  base.Digest // The genesis hash.
	Identity sig.Seed
	Log      *slog.Logger
}

// Verdict says whether a gossiped message travels on.
type Verdict uint8

// The verdicts. Reject also counts against the peer who sent the message.
const (
	Ignore Verdict = iota
	Accept
	Reject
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
	// Serve answers a request with at most MaxReplyBytes.
	Serve(agreement.Peer, []byte) ([]byte, error)
}

// Net is a node's end of the network. Its methods are safe for concurrent use, and only Request waits for a peer.
type Net struct {
	Config
	host    host.Host
	handler Handler
	topics  topics
	links   links

	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// New returns a node's end of the network. The handler is not called before Listen or Dial.
func New(c Config, handler Handler) (*Net, error) {
	identity, err := privateKey(c.Identity)
	if err != nil {
		return nil, err
	}
	h, err := libp2p.New(
		libp2p.Identity(identity), libp2p.UserAgent("allot"), libp2p.NoListenAddrs,
		// With port reuse, a second node on the same port would silently share it.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()), libp2p.Transport(quic.NewTransport),
		libp2p.Security(libp2ptls.ID, libp2ptls.New), libp2p.Muxer(yamux.ID, yamux.DefaultTransport),
		libp2p.DisableRelay(), libp2p.DisableMetrics(), libp2p.Ping(false), libp2p.WithDialTimeout(dialTimeout),
	)
	if err != nil {
		return nil, fmt.Errorf("starting libp2p: %w", err)
	}
	n := &Net{Config: c, host: h, handler: handler, links: newLinks()}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	if err := n.joinTopics(); err != nil {
		return nil, errors.Join(fmt.Errorf("starting gossipsub: %w", err), n.Close())
	}
	h.SetStreamHandler(requestProtocol, n.serve)
	n.startLinks()
	return n, nil
}

// Listen binds multiaddresses, one at a time, because libp2p reports a failure only if all fail.
func (n *Net) Listen(addresses []string) error {
	for _, text := range addresses {
		address, err := multiaddr.NewMultiaddr(text)
		if err == nil {
			err = n.host.Network().Listen(address)
		}
		if errors.Is(err, syscall.EADDRINUSE) {
			err = syscall.EADDRINUSE
		}
		if err != nil {
			return fmt.Errorf("listening for peers on %s: %w", text, err)
		}
	}
	return nil
}

// Dial keeps the given peers connected. The list may name this node too.
func (n *Net) Dial(peers []string) error {
	static, err := ParsePeers(peers)
	for _, p := range static {
		if p.ID != n.host.ID() {
			n.workers.Go(func() { n.keepConnected(p) })
		}
	}
	return err
}

// Close disconnects from everyone.
func (n *Net) Close() error {
	n.cancel()
	err := n.host.Close()
	n.links.closeAll()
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

func privateKey(seed sig.Seed) (crypto.PrivKey, error) {
	return crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(seed[:]))
}
