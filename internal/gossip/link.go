package gossip

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/codec"
)

const (
	// linkProtocol has no version, so that nodes of different versions get far enough to say so.
	linkProtocol = "/allot/link"

	// After a partition TCP may back off for minutes. Pings find a dead connection, and a new one is quick.
	pingInterval = time.Second
	maxSilence   = 5 * time.Second
	// greetingTime is how long a new peer has to say hello, and a refused one to hear ours.
	greetingTime = 10 * time.Second
	refusalTime  = time.Second

	// A full outbox drops frames. Agreement sends again whatever it still needs.
	outboxFrames = 1024
	outboxBytes  = maxFrameBytes
)

func (n *Net) startLinks() {
	n.host.SetStreamHandler(linkProtocol, n.readLink)
	n.host.Network().Notify(&network.NotifyBundle{
		ConnectedF: func(_ network.Network, c network.Conn) {
			if n.linkTo(c.RemotePeer()) == nil {
				go c.Close() // Closing waits for this notification to return.
			}
		},
		DisconnectedF: func(net network.Network, c network.Conn) {
			if l := n.links.find(c.RemotePeer()); l != nil && net.Connectedness(l.id) != network.Connected {
				n.links.remove(l)
			}
		},
	})
}

func (n *Net) linkTo(id peer.ID) *link {
	return n.links.open(n.ctx, id, func(l *link) {
		n.workers.Go(func() {
			err := n.writeLink(l)
			if l.greeted.Load() && n.ctx.Err() == nil {
				n.Log.Info("a peer left", "peer", id, "error", err)
			}
			if n.links.find(id) == l {
				_ = n.host.Network().ClosePeer(id)
			}
			n.links.remove(l)
		})
	})
}

// writeLink sends hello, frames and pings until the link ends.
func (n *Net) writeLink(l *link) error {
	stream, err := n.host.NewStream(network.WithNoDial(l.ctx, "link"), l.id, linkProtocol)
	if err != nil {
		return err
	}
	defer context.AfterFunc(l.ctx, func() { _ = stream.Reset() })()
	ticker, opened := time.NewTicker(pingInterval), time.Now()
	defer ticker.Stop()
	for frame := hello(n.Network); ; {
		if _, err := stream.Write(frame); err != nil {
			return err
		}
		select {
		case frame = <-l.outbox:
			l.queued.Add(-int64(len(frame)))
		case <-ticker.C:
			if frame = sealed(newFrame(kindPing)); !l.greeted.Load() && time.Since(opened) > greetingTime {
				return errors.New("it never said hello")
			}
		case <-l.ctx.Done():
			return nil
		}
	}
}

// readLink hands a peer's frames to the node until the link ends.
func (n *Net) readLink(stream network.Stream) {
	defer stream.Reset() //nolint:errcheck // The stream is done with.
	l := n.linkTo(stream.Conn().RemotePeer())
	if l == nil {
		return
	}
	defer l.cancel()
	input := bufio.NewReader(impatient{stream, maxSilence})
	mismatch, err := checkHello(input, n.Network)
	if mismatch != nil {
		n.Log.Warn("refusing a peer", "peer", l.id, "reason", mismatch)
		time.Sleep(refusalTime)
		n.links.shun(l.id)
	}
	if mismatch != nil || err != nil || l.greeted.Swap(true) {
		return
	}
	n.Log.Info("a peer joined", "peer", l.id, "address", stream.Conn().RemoteMultiaddr())
	n.handler.Joined(l.handle)
	for l.ctx.Err() == nil {
		frame, err := readFrame(input, maxFrameBytes)
		if err == nil {
			err = n.deliver(l.handle, frame)
		} else if !errors.As(err, new(oversized)) {
			return
		}
		if err != nil {
			n.Punish(l.handle, err)
		}
	}
}

func (n *Net) deliver(from agreement.Peer, frame []byte) error {
	r := codec.NewReader(frame)
	switch k := kind(r.Byte()); k {
	case kindPing:
		return r.Done("ping")
	case kindMessage:
		msg := ReadMessage(r)
		if err := r.Done("message"); err != nil {
			return err
		}
		n.handler.Sent(from, msg)
	case kindOffer:
		offer := readOffer(r)
		if err := r.Done("offer"); err != nil {
			return err
		}
		n.handler.Offered(from, offer)
	default:
		return fmt.Errorf("a frame of the unknown kind %d", k)
	}
	return nil
}

// impatient fails a read that brings nothing for too long, however long the whole message takes.
type impatient struct {
	stream network.Stream
	limit  time.Duration
}

func (i impatient) Read(b []byte) (int, error) {
	if err := i.stream.SetReadDeadline(time.Now().Add(i.limit)); err != nil {
		return 0, err
	}
	return i.stream.Read(b)
}

// Send queues a message for a neighbour, or for Everyone but one.
func (n *Net) Send(to, except agreement.Peer, m agreement.Message) {
	votes := m.Votes
	if m.Votes = nil; !m.IsEmpty() {
		n.queue(to, except, AppendMessage(newFrame(kindMessage), m))
	}
	for part := range slices.Chunk(votes, votesPerFrame) {
		n.queue(to, except, AppendMessage(newFrame(kindMessage), agreement.Message{Votes: part}))
	}
}

// Offer tells all neighbours of a payset.
func (n *Net) Offer(o Offer) {
	n.queue(agreement.Everyone, agreement.Self, o.append(newFrame(kindOffer)))
}

func (n *Net) queue(to, except agreement.Peer, frame []byte) {
	frame = sealed(frame)
	size := int64(len(frame))
	for _, l := range n.links.greeted() {
		if to != agreement.Everyone && to != l.handle || l.handle == except || l.queued.Load()+size > outboxBytes {
			continue
		}
		select {
		case l.outbox <- frame:
			l.queued.Add(size)
		default:
		}
	}
}
