package cluster

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

var errContradiction = errors.New("two nodes contradict each other")

// history is all that honest nodes have told their clients, and the branches that they were on.
type history struct {
	mu       sync.Mutex
	hashes   map[base.Round]base.Digest
	last     base.Round
	lastAt   time.Time
	payments map[string]*payment // By ID.
	paid     []*payment          // Those that are confirmed.
	silence  time.Duration       // The longest between two confirmations.

	heads     map[base.Round]map[base.Digest]base.Digest // From a block's hash to its parent's.
	unsettled base.Round                                 // The most rounds that a head was past the last confirmed one.
	overtimes map[base.Round]bool
	ballots   map[seat]block.Ballot
}

// payment is a transaction that a client has signed.
type payment struct {
	id     string
	to     base.Address
	amount base.Amount
	rival  *payment   // At most one of the two can be confirmed.
	round  base.Round // 0 until it is.
}

type seat struct {
	voter base.Address
	base.Slot
}

func newHistory() *history {
	return &history{
		hashes:    map[base.Round]base.Digest{},
		lastAt:    time.Now(),
		payments:  map[string]*payment{},
		heads:     map[base.Round]map[base.Digest]base.Digest{},
		overtimes: map[base.Round]bool{},
		ballots:   map[seat]block.Ballot{},
	}
}

func (h *history) expect(p *payment) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.payments[p.id] = p
}

// expects reports whether clients have signed all of some transactions.
func (h *history) expects(ids []string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return !slices.ContainsFunc(ids, func(id string) bool { return h.payments[id] == nil })
}

// confirm takes a node's word that a block with these payments is final.
func (h *history) confirm(r base.Round, hash base.Digest, ids []string) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if earlier, known := h.hashes[r]; known && earlier != hash {
		return fmt.Errorf("%w: it confirms block %s in round %d, where %s was confirmed",
			errContradiction, hash, r, earlier)
	}
	h.hashes[r] = hash
	if r > h.last {
		h.last, h.lastAt, h.silence = r, time.Now(), max(h.silence, time.Since(h.lastAt))
	}
	for _, id := range ids {
		switch p := h.payments[id]; {
		case p == nil:
			return fmt.Errorf("it confirms %s in round %d, which nobody signed", id, r)
		case p.round != 0 && p.round != r:
			return fmt.Errorf("it confirms %s in round %d, which was confirmed in round %d", id, r, p.round)
		case p.rival != nil && p.rival.round != 0:
			return fmt.Errorf("it confirms %s in round %d, and the rival %s was confirmed in round %d",
				id, r, p.rival.id, p.rival.round)
		case p.round == 0:
			p.round, h.paid = r, append(h.paid, p)
		}
	}
	return nil
}

// latest returns the last confirmed block.
func (h *history) latest() (base.Round, base.Digest) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.last, h.hashes[h.last]
}

// has reports whether a block is confirmed.
func (h *history) has(r base.Round, hash base.Digest) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.hashes[r] == hash
}

func (h *history) round() base.Round {
	r, _ := h.latest()
	return r
}

func (h *history) roundOf(p *payment) base.Round {
	h.mu.Lock()
	defer h.mu.Unlock()
	return p.round
}

// received returns what the payments confirmed up to a round have brought an account.
func (h *history) received(to base.Address, r base.Round) (sum base.Amount) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, p := range h.paid {
		if p.to == to && p.round <= r {
			sum += p.amount
		}
	}
	return sum
}

func (h *history) sawHead(tip *block.Tip) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.heads[tip.Round] == nil {
		h.heads[tip.Round] = map[base.Digest]base.Digest{}
	}
	h.heads[tip.Round][tip.Hash], h.unsettled = tip.Prev, max(h.unsettled, tip.Round.Back(h.last))
}

// rivalOf returns another block of a round that some node has been on, or else a hash that names none.
func (h *history) rivalOf(r base.Round, hash base.Digest) base.Digest {
	h.mu.Lock()
	defer h.mu.Unlock()
	for other := range h.heads[r] {
		if other != hash {
			return other
		}
	}
	return base.Hash("no block", hash[:])
}

func (h *history) firstOvertime(r base.Round) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	first := !h.overtimes[r]
	h.overtimes[r] = true
	return first
}

// contradicts reports whether the voter has cast another ballot in the same step.
func (h *history) contradicts(v *block.Vote) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := seat{v.Voter, v.Slot}
	earlier, voted := h.ballots[s]
	h.ballots[s] = v.Ballot
	return voted && earlier != v.Ballot
}

// measure fills in what the history knows.
func (h *history) measure(r *Report) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r.Rounds, r.Payments, r.LongestSilence, r.MostUnsettled = h.last, len(h.paid), h.silence, h.unsettled
	depths := map[base.Digest]base.Round{} // Of the blocks that lost.
	for round := base.Round(1); round <= h.last; round++ {
		for hash, parent := range h.heads[round] {
			if hash != h.hashes[round] {
				if depths[hash] = depths[parent] + 1; depths[hash] == 1 {
					r.Forks++
				}
				r.DeepestFork = max(r.DeepestFork, depths[hash])
			}
		}
	}
}
