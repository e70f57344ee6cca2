package agreement

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

const (
	// heldRounds is how far ahead a message may be and still wait for its round.
	heldRounds base.Round = 2
	// heldPerPeer and heldInAll bound the unverified votes and proposals that wait.
	heldPerPeer, heldInAll = 2048, 16384
	// heldPeers bounds the shares, since a peer who reconnects gets a new handle.
	heldPeers = 128
)

// heldMessages are those that came before the block they build on. They cannot be verified
// yet, so each peer has a share of its own and cannot push out another's.
type heldMessages struct {
	byPeer []heldFrom
	total  int
	stale  bool // The tree has changed since they were last tried.
}

type heldFrom struct {
	peer Peer
	Message
}

func (h *heldMessages) from(peer Peer) *Message {
	i := slices.IndexFunc(h.byPeer, func(f heldFrom) bool { return f.peer == peer })
	if i < 0 {
		if len(h.byPeer) == heldPeers {
			oldest := slices.IndexFunc(h.byPeer, func(f heldFrom) bool { return f.peer != Self })
			h.total -= len(h.byPeer[oldest].Votes) + len(h.byPeer[oldest].Proposals)
			h.byPeer = slices.Delete(h.byPeer, oldest, oldest+1)
		}
		i, h.byPeer = len(h.byPeer), append(h.byPeer, heldFrom{peer: peer})
	}
	return &h.byPeer[i].Message
}

func (h *heldMessages) restore(own Message) { *h.from(Self), h.stale = own, true }

func (h *heldMessages) hold(peer Peer, msg Message) {
	held, n := h.from(peer), len(msg.Votes)+len(msg.Proposals)
	share := len(held.Votes) + len(held.Proposals) + n
	// When all is full, every peer still has room for a few, which is all that a small network sends.
	if peer == Self || share <= heldPerPeer && (h.total+n <= heldInAll || share <= heldPerPeer/32) {
		held.Votes, held.Proposals = append(held.Votes, msg.Votes...), append(held.Proposals, msg.Proposals...)
		h.total += n
	}
}

// holdChain keeps a peer's latest chain, whose size the transport bounds.
func (h *heldMessages) holdChain(peer Peer, chain []block.Certified) { h.from(peer).Chain = chain }

// releaseHeld tries the held messages again for as long as they change the tree.
func (m *Machine) releaseHeld() {
	for m.held.stale && !m.halted {
		waiting := m.held.byPeer
		m.held = heldMessages{}
		m.recovery.asks, m.recovery.askAt = nil, Never // Whatever is still missing says so again.
		for _, held := range waiting {
			m.receive(held.peer, held.Message)
		}
	}
}
