package restart

import (
	"cmp"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/catchup"
)

// Heard are the restarts that a node has verified, and that are not on its chain. It is safe for concurrent use.
type Heard struct {
	Record *Record

	mu   sync.Mutex
	list []heard // Those with consent first, and then by the stake that has signed.
}

type heard struct {
	*block.Restart
	share float64 // Of the stake, that has signed.
}

// Note merges a verified restart with what is known of it. Any voter can make restarts, so the weightiest stay.
func (h *Heard) Note(r *block.Restart, stakes ledger.Stakes) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if i := slices.IndexFunc(h.list, func(known heard) bool { return known.Header == r.Header }); i >= 0 {
		r = h.list[i].Merge(r.Signatures...)
		h.list = slices.Delete(h.list, i, i+1)
	}
	entry := heard{Restart: r}
	for _, v := range r.Signatures {
		voter, _ := stakes.Voter(v.Voter)
		entry.share += stakes.Share(voter.Stake)
	}
	h.list = append(h.list, entry)
	rank := func(known heard) float64 {
		if h.Record.On(known.Restart).Consents() {
			return 2
		}
		return known.share
	}
	slices.SortStableFunc(h.list, func(a, b heard) int { return cmp.Compare(rank(b), rank(a)) })
	h.list = h.list[:min(len(h.list), catchup.MaxRestarts-1)]
}

// IsNews reports whether r has a signature that is not known yet, or is not known at all.
func (h *Heard) IsNews(r *block.Restart) bool {
	known := h.Find(r.Hash())
	return known == nil || slices.ContainsFunc(r.Signatures, known.Lacks)
}

// Find returns the restart with a hash, or nil.
func (h *Heard) Find(hash base.Digest) *block.Restart {
	for _, r := range h.Open() {
		if r.Hash() == hash {
			return r
		}
	}
	return nil
}

// Open returns them all, the one with consent first.
func (h *Heard) Open() (list []*block.Restart) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, known := range h.list {
		list = append(list, known.Restart)
	}
	return list
}

// Forget drops the restarts that the chain has passed.
func (h *Heard) Forget(final base.Round) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.list = slices.DeleteFunc(h.list, func(known heard) bool { return known.Round <= final })
}
