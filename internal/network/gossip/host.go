package gossip

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	// MaxHandshakes bounds the inbound connections whose peer is not known yet.
	// Static peers' addresses have as many again.
	MaxHandshakes = 256
	// libp2p's own limits for an address, 8 connections and a new one in 5 s, also apply to dials,
	// and would lock out the nodes of one machine and slow reconnection.
	connsPerAddress, newConnsPerSecond = 128, 20
	// ConnsPerPeer and streamsPerPeer hold each way.
	ConnsPerPeer, streamsPerPeer = 8, 64
	// peerBufferBytes bounds the receive windows of a peer's streams over TCP, and windowBytes each one.
	peerBufferBytes, windowBytes = 64 << 20, 4 << 20
)

// newHost leaves out relays, port mapping, NAT probes and every other service that would reach beyond the peers.
func (n *Net) newHost() (host.Host, error) {
	identity, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(n.Identity[:]))
	if err != nil {
		return nil, err
	}
	if n.resources, err = n.newResourceManager(); err != nil {
		return nil, err
	}
	resources := n.resources
	if n.Keeper != nil {
		resources = rollResources{resources, n.links}
	}
	muxer := *yamux.DefaultTransport
	muxer.MaxStreamWindowSize = windowBytes
	transport := n.Transport
	if transport == nil {
		// With port reuse, a second node on the same port would silently share it.
		transport = libp2p.ChainOptions(
			libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
			libp2p.Transport(quic.NewTransport, quic.WithTLSIdentityOption(timeless())),
		)
	}
	return libp2p.New(
		libp2p.Identity(identity), libp2p.UserAgent("allot"), libp2p.NoListenAddrs, transport,
		libp2p.Security(libp2ptls.ID, newSecurity), libp2p.Muxer(yamux.ID, &muxer),
		libp2p.DisableRelay(), libp2p.DisableMetrics(), libp2p.Ping(false), libp2p.WithDialTimeout(dialTimeout),
		libp2p.MultiaddrResolver(noNames{}), libp2p.AddrsFactory(n.announce),
		libp2p.ResourceManager(resources), libp2p.ConnectionGater(gate{n}),
		libp2p.ConnectionManager(connmgr.NullConnMgr{}),
		// After a long outage these would take QUIC or IPv6 to be blocked, and stop dialling.
		libp2p.UDPBlackHoleSuccessCounter(nil), libp2p.IPv6BlackHoleSuccessCounter(nil),
	)
}

// newResourceManager limits each peer and each address, while the gate limits their number.
// Limits on the whole would let strangers use up what static peers need.
func (n *Net) newResourceManager() (network.ResourceManager, error) {
	handshakes := rcmgr.LimitVal(cmp.Or(n.Handshakes, MaxHandshakes))
	limits := rcmgr.PartialLimitConfig{
		Transient:            rcmgr.ResourceLimits{ConnsInbound: handshakes},
		AllowlistedTransient: rcmgr.ResourceLimits{ConnsInbound: handshakes},
		PeerDefault: rcmgr.ResourceLimits{
			ConnsInbound: ConnsPerPeer, ConnsOutbound: ConnsPerPeer,
			StreamsInbound: streamsPerPeer, StreamsOutbound: streamsPerPeer, Memory: peerBufferBytes,
		},
		ProtocolPeer: n.discoveryLimits(),
	}
	perSecond := rate.Limit{RPS: newConnsPerSecond, Burst: connsPerAddress}
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ip4Bits, ConnCount: connsPerAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ip6Bits, ConnCount: connsPerAddress}}),
		rcmgr.WithConnRateLimiters(&rate.Limiter{SubnetRateLimiter: rate.SubnetLimiter{
			IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: ip4Bits, Limit: perSecond}},
			IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: ip6Bits, Limit: perSecond}},
			GracePeriod:      time.Minute,
		}}),
	)
}

// reserveFor lets a static peer's addresses in while strangers take up all handshakes.
func (n *Net) reserveFor(p peer.AddrInfo) {
	for _, address := range p.Addrs {
		if _, err := manet.ToIP(address); err == nil {
			// It fails only for what is no IP address. A peer with a DNS name is reached by this node's own dials.
			_ = rcmgr.GetAllowlist(n.resources).Add(address[:1])
		}
	}
}

// gate turns away peers as soon as their identity is known.
type gate struct{ *Net }

func (g gate) InterceptPeerDial(id peer.ID) bool { return g.mayDial(id) || g.isCalling(id) }

func (g gate) InterceptSecured(direction network.Direction, id peer.ID, c network.ConnMultiaddrs) bool {
	err := g.links.refusal(id, direction)
	if isExclusion(err) {
		return direction == network.DirInbound || g.isCalling(id) // One of the two may knock.
	}
	if err == nil && !g.links.isStatic(id) && g.links.offenders.bars(originOf(c.RemoteMultiaddr())) {
		err = errOffender
	}
	if err != nil && !errors.Is(err, errPaused) && !errors.Is(err, errShunned) {
		g.refuse(id, err)
	}
	return err == nil
}

func (gate) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }
func (gate) InterceptAccept(network.ConnMultiaddrs) bool         { return true }
func (gate) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) {
	return true, 0
}
