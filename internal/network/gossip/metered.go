package gossip

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// meteredHost is the host that gossipsub and the DHT see. Neither limits what it reads from a
// peer, so their streams stay unread until the peer has said hello, and then go at its pace.
type meteredHost struct {
	host.Host
	net *Net
	// maxStreamBytes, unless it is 0, bounds all that is read from one stream.
	maxStreamBytes int
}

func (h meteredHost) SetStreamHandler(id protocol.ID, handle network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) {
		if l := h.net.greetedLink(s); l != nil {
			handle(&meteredStream{Stream: s, host: h, link: l})
		} else {
			_ = s.Reset()
		}
	})
}

func (h meteredHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	s, err := h.Host.NewStream(ctx, id, protocols...)
	if err != nil {
		return nil, err
	}
	l := h.net.linkTo(s.Conn())
	if l == nil {
		return nil, errors.Join(errors.New("the peer is refused"), s.Reset())
	}
	return &meteredStream{Stream: s, host: h, link: l}, nil
}

// greetedLink waits until the peer behind a stream has shown the right version and genesis, or returns nil.
func (n *Net) greetedLink(s network.Stream) *link {
	l := n.vettedLink(s.Conn())
	if l == nil {
		return nil
	}
	select {
	case <-l.greeted:
		return l
	case <-l.ctx.Done():
		return nil
	}
}

type meteredStream struct {
	network.Stream
	host meteredHost
	link *link
	read int
}

func (s *meteredStream) Read(b []byte) (int, error) {
	if limit := s.host.maxStreamBytes; limit > 0 {
		b = b[:min(len(b), limit-s.read)]
		if s.read == limit {
			return 0, errors.New("the stream has reached its limit")
		}
	}
	if err := s.host.net.pace(s.link); err != nil {
		return 0, err
	}
	n, err := s.Stream.Read(b)
	s.read += n
	s.link.cost.charge(readCost + time.Duration(n)*byteCost)
	s.host.net.counters.receivedBytes.Add(uint64(n))
	return n, err
}

func (s *meteredStream) Write(b []byte) (int, error) {
	n, err := s.Stream.Write(b)
	s.host.net.counters.sentBytes.Add(uint64(n))
	return n, err
}
