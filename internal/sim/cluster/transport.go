package cluster

import (
	"context"
	"errors"
	"net"
	"net/netip"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// cableTransport stands in for libp2p's TCP. TLS, the streams and the limits above it are the real ones.
type cableTransport struct {
	plug      *plug
	upgrader  transport.Upgrader
	resources network.ResourceManager
}

func (p *plug) transport() libp2p.Option {
	return libp2p.Transport(func(u transport.Upgrader, r network.ResourceManager) *cableTransport {
		return &cableTransport{p, u, r}
	})
}

func (*cableTransport) CanDial(multiaddr.Multiaddr) bool { return true }
func (*cableTransport) Protocols() []int                 { return []int{multiaddr.P_TCP} }
func (*cableTransport) Proxy() bool                      { return false }

func (t *cableTransport) Listen(multiaddr.Multiaddr) (transport.Listener, error) {
	l, err := manet.WrapNetListener(t.plug.listen(peerPort))
	if err != nil {
		return nil, err
	}
	return t.upgrader.UpgradeGatedMaListener(t, t.upgrader.GateMaListener(l)), nil
}

func (t *cableTransport) Dial(ctx context.Context, to multiaddr.Multiaddr, id peer.ID) (transport.CapableConn, error) {
	address, err := manet.ToNetAddr(to)
	if err != nil {
		return nil, err
	}
	raw, err := t.plug.dial(ctx, netip.AddrPortFrom(address.(*net.TCPAddr).AddrPort().Addr().Unmap(), peerPort))
	if err != nil {
		return nil, err
	}
	conn, err := manet.WrapNetConn(raw)
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	scope, err := t.resources.OpenConnection(network.DirOutbound, false, to)
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	return t.upgrader.Upgrade(ctx, t, conn, network.DirOutbound, id, scope) // It frees both if it fails.
}
