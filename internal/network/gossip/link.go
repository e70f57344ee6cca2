package gossip

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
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
	// turnBytes of votes hold about 700 signatures, however they are shared among the votes.
	turnBytes = 64 << 10
)

func (n *Net) startLinks() {
	n.host.SetStreamHandler(linkProtocol, n.readLink)
	n.host.Network().Notify(&network.NotifyBundle{
		ConnectedF: func(_ network.Network, c network.Conn) {
			if n.linkTo(c) == nil {
				n.turnAway(c)
			}
		},
		DisconnectedF: func(net network.Network, c network.Conn) {
			if n.porch.leave(c) {
				n.noteExclusion(c)
			}
			if l := n.links.find(c.RemotePeer()); l != nil && net.Connectedness(l.id) != network.Connected {
				n.links.remove(l)
			}
		},
	})
}

func (n *Net) linkTo(c network.Conn) *link {
	id := c.RemotePeer()
	return n.links.open(n.ctx, c, func(l *link) {
		n.workers.Go(func() {
			err := n.writeLink(l)
			if l.isGreeted() && n.ctx.Err() == nil {
				n.Log.Info("a peer left", "peer", id, "reason", cmp.Or(context.Cause(l.ctx), err))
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
	if err := n.knock(l); err != nil {
		return err
	}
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
		n.counters.sentBytes.Add(uint64(len(frame)))
		select {
		case frame = <-l.outbox:
			frame = l.withWaiting(frame)
		case <-ticker.C:
			frame = sealed(newFrame(kindPing))
			if !l.isGreeted() && time.Since(opened) > greetingTime {
				return errors.New("it never said hello")
			}
		case <-l.ctx.Done():
			return nil
		}
	}
}

// withWaiting adds the frames behind one from the outbox, so that they share a write.
func (l *link) withWaiting(first []byte) []byte {
	frames := slices.Clip(first) // Other links have it too.
	for len(l.outbox) > 0 && len(frames) < turnBytes {
		frames = append(frames, <-l.outbox...)
	}
	l.queued.Add(-int64(len(frames)))
	return frames
}

// readLink hands a peer's frames to the node until the link ends.
func (n *Net) readLink(stream network.Stream) {
	defer stream.Reset() //nolint:errcheck // The stream is done with.
	l := n.vettedLink(stream.Conn())
	if l == nil {
		return
	}
	input := bufio.NewReader(impatient{stream, maxSilence})
	err := n.greet(l, input)
	if err == nil {
		n.Log.Info("a peer joined", "peer", l.id, "address", stream.Conn().RemoteMultiaddr())
		l.connections.settle(stream.Conn())
		n.turnedAway.forget(l.id)
		n.handler.Joined(l.handle)
		go n.keepKnocking(l)
		go n.tellNeighbours(l)
		go n.watchClock(l, stream.Conn())
	}
	for err == nil {
		err = n.receive(l, input)
	}
	if errors.As(err, new(oversized)) {
		n.punish(l, err)
	}
	l.cancel(err)
}

func (n *Net) greet(l *link, input io.Reader) error {
	mismatch, err := checkHello(input, n.Network)
	switch {
	case err != nil:
		return err
	case mismatch != nil:
		n.refuse(l.id, mismatch)
		time.Sleep(refusalTime)
		n.links.shun(l.id)
		return mismatch
	case l.hasHello.Swap(true):
		return errors.New("it has restarted")
	}
	close(l.greeted)
	return nil
}

// receive takes one frame.
func (n *Net) receive(l *link, input io.Reader) error {
	if err := n.pace(l); err != nil {
		return err
	}
	size, err := readLength(input, n.frameLimit())
	if err != nil {
		return err
	}
	if size > smallFrameBytes && !l.static.Load() {
		if !acquire(l.ctx, n.strangers.largeFrames) {
			return l.ctx.Err()
		}
		defer release(n.strangers.largeFrames)
		defer time.AfterFunc(transferTime, func() { l.cancel(errors.New("a frame took too long")) }).Stop()
	}
	raw, err := readBody(input, size)
	if err != nil {
		return err
	}
	n.counters.receivedBytes.Add(uint64(4 + size))
	f, err := decodeFrame(raw)
	if err != nil {
		n.punish(l, err)
		return err
	}
	if f.kind == kindBatch {
		n.receiveBatch(l, f.batch)
		return nil
	}
	items := len(f.message.Votes) + len(f.message.Proposals)
	l.cost.charge(frameCost + time.Duration(size)*frameByteCost + time.Duration(items)*itemCost)
	switch f.kind {
	case kindMessage:
		if !n.holdProposal(l, f.message) {
			n.deliver(l, f.message)
		}
	case kindOffer:
		n.handler.Offered(l.handle, f.offer)
	}
	return nil
}

// deliver hands over a long list of votes in parts, so that other peers' votes get in between.
func (n *Net) deliver(l *link, m agreement.Message) {
	for rest := m.Votes; l.ctx.Err() == nil; m = (agreement.Message{}) {
		count := 0
		for bytes := 0; count < len(rest) && bytes < turnBytes; count++ {
			bytes += rest[count].Size()
		}
		m.Votes, rest = rest[:count], rest[count:]
		n.handler.Sent(l.handle, m)
		if len(rest) == 0 {
			return
		}
	}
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
	n.queueAll(to, except, framesOf(m)...)
}

// Offer tells all neighbours of a payset.
func (n *Net) Offer(o Offer) {
	n.queueAll(agreement.Everyone, agreement.Self, sealed(o.append(newFrame(kindOffer))))
}

func (n *Net) queueAll(to, except agreement.Peer, frames ...[]byte) {
	for _, l := range n.links.greeted() {
		if (to == agreement.Everyone || to == l.handle) && l.handle != except {
			for _, frame := range frames {
				n.queue(l, frame)
			}
		}
	}
}

// queue keeps at most the bytes of one largest frame waiting, so the peer never gets one that it would refuse.
func (n *Net) queue(l *link, frame []byte) {
	if l.mute || l.ctx.Err() != nil {
		return
	}
	size := int64(len(frame))
	if l.queued.Add(size) <= int64(4+n.frameLimit()) {
		select {
		case l.outbox <- frame:
			return
		default:
		}
	}
	l.queued.Add(-size)
	n.counters.lostMessages.Add(1)
}
