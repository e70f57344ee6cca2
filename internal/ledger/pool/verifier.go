package pool

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// batchPayments is the size from which a larger batch saves little.
	batchPayments = 128
	// maxLinger is the longest that a batch waits for more callers.
	maxLinger = 4 * time.Millisecond
	// quiet is the pause after which a caller is taken to be alone.
	quiet = 20 * time.Millisecond
	// patience is the number of vain waits in a row after which fewer callers are expected.
	// On a busy machine one may be late and yet come.
	patience = 3
	// calm is the time after that before more are expected again.
	calm = 500 * time.Millisecond
)

// verifier gathers the signatures of concurrent callers into batches, which cost far less a signature.
//
// Callers that run on every core leave no core to read the next request, so a batch must wait
// to grow. It waits only for as many callers as are to be expected: one after a pause, twice
// as many when batches overlap, and as many as came when waits were in vain.
type verifier struct {
	engine sig.Engine
	keys   sig.KeyCache
	spent  atomic.Int64 // Nanoseconds, summed over all batches.

	mu              sync.Mutex
	open            *batch
	running         int
	expected        int // Callers, beyond the first.
	vain, came      int // The vain waits in a row, and the most callers in any.
	last, calmUntil time.Time
}

type batch struct {
	groups            []*txn.Group
	callers, payments int
	closed, done      chan struct{}
	errs              []error // Set before done closes; nil if all passed.
}

// verify checks the groups that have no error yet, and gives one to each that fails.
func (v *verifier) verify(groups []*txn.Group, errs []error) {
	var places []int
	for i, g := range groups {
		if errs[i] == nil && !g.Verified() {
			if places == nil {
				places = make([]int, 0, len(groups)-i)
			}
			places = append(places, i)
		}
	}
	if len(places) == 0 {
		return
	}
	b, offset, complete := v.join(groups, places)
	if complete || offset == 0 && v.linger(b) {
		v.run(b)
	}
	<-b.done
	for i := 0; b.errs != nil && i < len(places); i++ {
		if err := b.errs[offset+i]; err != nil {
			errs[places[i]] = invalid{err}
		}
	}
}

// join adds groups to the open batch. The caller who completes a batch runs it.
func (v *verifier) join(groups []*txn.Group, places []int) (b *batch, offset int, complete bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.open == nil {
		if v.running == 0 && time.Since(v.last) > quiet {
			v.expected, v.vain, v.came, v.calmUntil = 0, 0, 0, time.Time{}
		}
		v.open = &batch{closed: make(chan struct{}), done: make(chan struct{})}
	}
	b, offset = v.open, len(v.open.groups)
	for _, i := range places {
		b.groups, b.payments = append(b.groups, groups[i]), b.payments+groups[i].Len()
	}
	if b.callers++; b.callers <= v.expected && b.payments < batchPayments {
		return b, offset, false
	}
	if b.callers > v.expected {
		v.vain, v.came = 0, 0
		if v.running > 0 && b.payments < batchPayments && !time.Now().Before(v.calmUntil) {
			v.expected = 2*b.callers - 1
		}
	}
	v.closeOpen()
	return b, offset, true
}

func (v *verifier) closeOpen() {
	close(v.open.closed)
	v.open = nil
	v.running++
}

// linger waits for b to be completed, and reports whether it gave up, which leaves b to the caller.
func (v *verifier) linger(b *batch) bool {
	timer := time.NewTimer(maxLinger)
	defer timer.Stop()
	select {
	case <-b.closed:
		return false
	case <-timer.C:
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.open != b {
		return false
	}
	if v.running == 0 { // Otherwise the missing callers may just be in the other batch.
		if v.vain, v.came = v.vain+1, max(v.came, b.callers); v.vain == patience {
			v.expected, v.vain, v.came, v.calmUntil = v.came-1, 0, 0, time.Now().Add(calm)
		}
	}
	v.closeOpen()
	return true
}

func (v *verifier) run(b *batch) {
	start := time.Now()
	b.errs = txn.VerifyGroupsWith(v.engine, &v.keys, b.groups)
	v.spent.Add(int64(time.Since(start)))
	v.mu.Lock()
	v.running, v.last = v.running-1, time.Now()
	v.mu.Unlock()
	close(b.done)
}
