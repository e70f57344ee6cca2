package gossip

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/base/codec"
)

// Where everyone is connected to everyone, gossipsub brings each message about ten times. So nodes
// tell each other whom they hear, and spare a neighbour the copies that it gets anyway.
const (
	neighboursProtocol = "/allot/1/neighbours"
	// maxNeighbours bounds a list. A node with more names some, and is spared less.
	maxNeighbours      = 256
	neighboursInterval = 250 * time.Millisecond
	// smallNetwork is the most nodes within two hops for which links cost less than gossipsub's mesh.
	smallNetwork = 64
)

// alias stands for a peer in a list, without giving away its ID.
type alias uint64

func aliasOf(id peer.ID) alias {
	sum := sha256.Sum256([]byte(id))
	return alias(binary.BigEndian.Uint64(sum[:]))
}

// hearing is whom a peer says that it hears, in ascending order.
type hearing []alias

func (h hearing) has(a alias) bool {
	_, found := slices.BinarySearch(h, a)
	return found
}

func (h hearing) frame() []byte {
	b := codec.AppendCount(make([]byte, 4), len(h))
	for _, a := range h {
		b = codec.Append64(b, a)
	}
	return sealed(b)
}

func decodeHearing(b []byte) (hearing, error) {
	r := codec.NewReader(b)
	h := make(hearing, r.Count(maxNeighbours, 8))
	for i := range h {
		h[i] = alias(r.Uint64())
	}
	slices.Sort(h)
	return h, r.Done("list of neighbours")
}

// neighbourhood is what the greeted peers have said, at one moment.
type neighbourhood struct {
	frame []byte // This node's own list.
	// close has the peers who hear all of this node's static peers, and closest those who hear all its peers.
	close, closest map[*link]bool
	small          bool
}

// spares reports whether a peer can do without a vote that came from sender. The peer must hear others
// too, or a sender could keep their votes from it by passing them on first, and to this node alone.
func (h *neighbourhood) spares(l, sender *link) bool {
	return l.hearsFrom(sender) && (h.closest[l] || h.close[l] && sender.static.Load())
}

func (n *Net) startNeighbours() {
	n.survey()
	meteredHost{Host: n.host, net: n}.SetStreamHandler(neighboursProtocol, n.readNeighbours)
	n.workers.Go(func() {
		for sleep(n.ctx, neighboursInterval) {
			n.survey()
		}
	})
}

func (n *Net) survey() {
	peers := n.links.greeted()
	var own hearing
	for _, l := range peers[:min(len(peers), maxNeighbours)] {
		own = append(own, l.alias)
	}
	slices.Sort(own)
	found := &neighbourhood{frame: own.frame(), close: map[*link]bool{}, closest: map[*link]bool{}, small: true}
	near := slices.Clone(own)
	for _, l := range peers {
		h := l.hears.Load()
		if h == nil {
			found.small = false
			continue
		}
		near = append(near, *h...)
		unheard := func(p *link) bool { return p != l && p.static.Load() && !h.has(p.alias) }
		found.close[l] = !slices.ContainsFunc(peers, unheard)
		found.closest[l] = !slices.ContainsFunc(peers, func(p *link) bool { return p != l && !h.has(p.alias) })
	}
	slices.Sort(near)
	found.small = found.small && len(slices.Compact(near)) <= smallNetwork
	n.around.Store(found)
}

// tellNeighbours sends this node's list whenever it changes.
func (n *Net) tellNeighbours(l *link) {
	stream, err := n.host.NewStream(network.WithNoDial(l.ctx, "neighbours"), l.id, neighboursProtocol)
	if err != nil {
		return
	}
	context.AfterFunc(l.ctx, func() { _ = stream.Reset() })
	for told := []byte(nil); err == nil && sleep(l.ctx, neighboursInterval); {
		if frame := n.around.Load().frame; !bytes.Equal(frame, told) {
			_, err = stream.Write(frame)
			told = frame
		}
	}
}

func (n *Net) readNeighbours(stream network.Stream) {
	defer stream.Reset() //nolint:errcheck // The stream is done with.
	l := n.links.find(stream.Conn().RemotePeer())
	if l == nil {
		return
	}
	defer l.hears.Store(nil)
	for {
		raw, err := readFrame(stream, 4+8*maxNeighbours)
		if err != nil {
			if errors.As(err, new(oversized)) {
				n.punish(l, err)
			}
			return
		}
		h, err := decodeHearing(raw)
		if err != nil {
			n.punish(l, err)
			return
		}
		l.cost.charge(frameCost)
		l.hears.Store(&h)
	}
}
