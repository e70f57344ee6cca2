package pool

import (
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/sig"
	"github.com/allot-ledger/allot/internal/txn"
)

const (
	// batchPayments is the size from which a larger batch saves little.
	batchPayments = 128
	// maxLinger is the longest that a batch waits for more callers.
	maxLinger = time.Millisecond
	// quiet is the pause after which a caller is taken to be alone.
	quiet = 10 * time.Millisecond
	// calmBatches is the number of batches after a vain wait before more callers are expected again.
	calmBatches = 16
)

// verifier gathers the signatures of concurrent callers into batches, which cost far less a signature.
//
// Callers that run on every core leave no core to read the next request, so a batch must wait
// to grow. It waits only for as many callers as are to be expected: one after a pause, twice
// as many when batches overlap, and as many as came when a wait was in vain.
type verifier struct {
	engine sig.Engine

	mu       sync.Mutex
	open     *batch
	running  int
	expected int // Callers, beyond the first.
	calm     int
	last     time.Time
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
			v.expected, v.calm = 0, 0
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
	if v.calm = max(v.calm-1, 0); v.calm == 0 && v.running > 0 && b.payments < batchPayments {
		v.expected = 2*b.callers - 1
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
		v.expected, v.calm = b.callers-1, calmBatches
	}
	v.closeOpen()
	return true
}

func (v *verifier) run(b *batch) {
	b.errs = txn.VerifyGroups(v.engine, b.groups)
	v.mu.Lock()
	v.running, v.last = v.running-1, time.Now()
	v.mu.Unlock()
	close(b.done)
}
