package sim

import (
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/money"
)

// A block is checked and synced in applyTime, and applyTimePerPayment more for each payment.
const applyTime, applyTimePerPayment = 2 * time.Millisecond, 10 * time.Microsecond

// fetch is the one Check that a host is working on.
type fetch struct {
	block    *node
	sources  []agreement.Peer // Those not yet asked.
	applying bool
}

func (n *node) bytes() int { return requestBytes + int(n.payset.Count)*money.PaymentBytes }

func (h *host) holds(n *node) bool {
	return n.header.IsEmpty() || n.held[h.id].onDisk || n.held[h.id].received == h.life
}

// serves reports whether the host would hand out a payset: from its disk, or its own proposal's.
func (h *host) serves(n *node) bool {
	return n.held[h.id].onDisk || h.holds(n) && h.hasKeyOf(n.proposer())
}

func (h *host) spread(n *node) {
	for _, to := range h.neighbours {
		if to.holds(n) {
			continue // The offer is declined.
		}
		h.post(to, n.bytes(), func() { to.take(n) })
	}
}

// take accepts a payset.
func (h *host) take(n *node) {
	n.held[h.id].received = h.life
	if f := h.fetching; f != nil && f.block == n {
		h.apply(f)
	}
}

// fetch waits a little for the payset to be spread, and then pulls it. It displaces the Check before.
func (h *host) fetch(c agreement.Check) {
	n := h.chain.nodes[c.Hash]
	switch {
	case n == nil || h.fetching != nil && h.fetching.block == n:
		return
	case !h.hasApplied(n.parent):
		h.fail(BrokenContract, "host %d checks block %d, whose parent it has not applied", h.id, n.round())
	}
	f := &fetch{block: n}
	h.fetching = f
	if h.holds(n) {
		h.apply(f)
		return
	}
	var wait Time
	if c.From > 0 {
		f.sources, wait = append(f.sources, c.From), h.lambda/4
	}
	h.later(wait, func() {
		for _, i := range h.dice.Perm(len(h.neighbours)) {
			if n := h.neighbours[i]; n.isUp() && !slices.Contains(f.sources, n.peer()) {
				f.sources = append(f.sources, n.peer())
			}
		}
		h.pull(f)
	})
}

// pull asks the next source, and goes on when it says no or after λ.
func (h *host) pull(f *fetch) {
	if h.fetching != f || f.applying {
		return
	}
	if len(f.sources) == 0 {
		h.fetching = nil
		return
	}
	from := h.hostAt(f.sources[0])
	f.sources = f.sources[1:]
	left := len(f.sources)
	next := func() {
		if len(f.sources) == left {
			h.pull(f)
		}
	}
	h.later(h.lambda, next)
	if from == nil {
		h.adversary.serve(h, f.block)
		return
	}
	h.post(from, requestBytes, func() {
		if from.serves(f.block) {
			from.post(h, f.block.bytes(), func() { h.take(f.block) })
		} else {
			from.post(h, requestBytes, next)
		}
	})
}

func (h *host) apply(f *fetch) {
	if f.applying {
		return
	}
	f.applying = true
	n := f.block
	slowed, _ := h.weather.buffet(h.dice)
	h.later(applyTime+Time(n.payset.Count)*applyTimePerPayment+slowed, func() {
		if h.fetching == f {
			h.fetching = nil
		} else if h.dice.oneIn(2) {
			return // A displaced Check may go unanswered.
		}
		if n.valid {
			n.held[h.id].applied, n.held[h.id].onDisk = h.life, true
		}
		h.handle(agreement.Checked{Header: n.header, Valid: n.valid})
	})
}
