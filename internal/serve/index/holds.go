package index

import (
	"math"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// holdTime is at least how long a request for movements counts in Wanted.
const holdTime = time.Minute

// holds has the earliest round that was asked for since some time, and in the holdTime before.
type holds struct {
	mu            sync.Mutex
	since         time.Time
	latest, prior base.Round
}

func (h *holds) note(r base.Round) (earliest base.Round) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if age := time.Since(h.since); age >= holdTime {
		h.since, h.latest, h.prior = time.Now(), math.MaxUint64, h.latest
		if age >= 2*holdTime {
			h.prior = math.MaxUint64
		}
	}
	h.latest = min(h.latest, r)
	return min(h.latest, h.prior)
}

// Wanted returns the earliest round that a reader of the stream is still at, or one beyond any chain. A reader who
// starts from a pruned node's first round can only finish if pruning waits a little.
func (x *Index) Wanted() base.Round { return x.holds.note(math.MaxUint64) }
