package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/money"
)

// ledger is a host's committed blocks. They reach the disk some time after Commit.
type ledger struct {
	blocks  []commit // Consecutive, and never empty.
	durable base.Round
}

type commit struct {
	*node
	certificate block.Certificate
}

func (l *ledger) last() *node { return l.blocks[len(l.blocks)-1].node }

// index returns where a round is, or the nearest end.
func (l *ledger) index(r base.Round) int {
	return min(int(r.Back(l.blocks[0].round())), len(l.blocks))
}

func (l *ledger) crash()                  { l.blocks = l.blocks[:l.index(l.durable)+1] }
func (l *ledger) dropBefore(r base.Round) { l.blocks = slices.Delete(l.blocks, 0, l.index(r)) }

// hasApplied reports whether the host has the state after a block.
func (h *host) hasApplied(n *node) bool {
	last := h.ledger.last()
	return n.held[h.id].applied == h.life || n.round() <= last.round() && last.ancestor(n.round()) == n
}

// Lottery implements agreement.Ledger. A ledger has only the committed branch's old stake tables.
func (h *host) Lottery(r base.Round, anchor base.Digest, seed block.Seed) agreement.Lottery {
	n, last := h.chain.nodes[anchor], h.ledger.last()
	switch {
	case n.round() < h.config.Params.StakeRound(r) || n.round() > last.round() && !h.hasApplied(n):
		h.fail(BrokenContract, "host %d weighs round %d by block %d, which is too old or not applied",
			h.id, r, n.round())
	case n.round() <= last.round():
		n = last
	}
	return h.lottery(r, n, seed)
}

// Seed implements agreement.Ledger. A node reads it from a committed header.
func (h *host) Seed(r base.Round) block.Seed {
	last := h.ledger.last()
	if r > last.round() {
		h.fail(BrokenContract, "host %d asks for the seed of block %d, and has committed only %d",
			h.id, r, last.round())
	}
	return last.ancestor(r).header.Seed
}

// pending returns the payments that have been made and that a block on parent can hold.
func (w *world) pending(parent *node) money.Payset {
	made := uint64(w.now / Time(w.PaymentInterval))
	return money.Payset{First: parent.state.Paid, Count: min(made-parent.state.Paid, money.MaxPayments)}
}

// fill completes a header with a payset, and records the block.
func (w *world) fill(header *block.Header, payset money.Payset) *node {
	header.Time, header.PaysetRoot = max(header.Time, base.Timestamp(w.now.Milliseconds())), payset.Root()
	return w.addBlock(header, payset)
}

// CanAssemble implements replica.Host.
func (h *host) CanAssemble(*block.Tip) bool { return true }

// Assemble implements replica.Host.
func (h *host) Assemble(parent *block.Tip, header *block.Header) {
	on := h.chain.nodes[parent.Hash]
	if !h.hasApplied(on) {
		h.fail(BrokenContract, "host %d proposes on block %d, which it has not applied", h.id, parent.Round)
	}
	payset := h.pending(on)
	payset.Moves, payset.Present = h.moves(on), h.present()
	h.fill(header, payset).held[h.id].received = h.life
}

func (h *host) moveHead(tip *block.Tip) {
	n := h.chain.nodes[tip.Hash]
	h.head, n.tip = n, tip
	h.checkHead()
	h.later(Time(n.state.Paid+1)*Time(h.PaymentInterval)-h.now, func() {
		if h.head == n {
			h.handle(agreement.Pending{})
		}
	})
}

func (h *host) commit(a agreement.Commit) {
	n := h.chain.nodes[a.Hash]
	h.note('c', h, block.Ballot{Value: a.Hash})
	if !h.checkCommit(n, &a.Certified) {
		return
	}
	h.ledger.blocks = append(h.ledger.blocks, commit{n, a.Certificate})
	h.later(h.dice.upTo(h.lambda), func() {
		h.ledger.durable = max(h.ledger.durable, n.round())
		h.journal.dropThrough(h.ledger.durable)
	})
	h.audit.committedAt = h.now
	h.advanced()
}
