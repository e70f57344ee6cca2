package pace

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// cores has a place for each batch being verified, whichever of the process's nodes it is for.
// The spare place keeps a core busy while its next batch is woken. With more at once, votes would
// queue behind them until their round timed out.
var cores = make(chan struct{}, runtime.GOMAXPROCS(0)+1)

// Signatures gathers the groups of concurrent callers into batches, which cost far less a signature.
//
// Callers that run on every core leave no core to read the next request, so a batch must wait
// to grow. It waits only for as many callers as are to be expected: one after a pause, twice
// as many when batches overlap, and as many as came when waits were in vain.
type Signatures struct {
	// Check verifies one batch. It returns nil if all passed, and otherwise an error or nil for each group.
	Check func([]*txn.Group) []error

	mu              sync.Mutex
	open            *batch
	running         int
	expected        int // Callers, beyond the first.
	vain, came      int // The vain waits in a row, and the most callers in any.
	last, calmUntil time.Time
	spent           atomic.Int64 // Nanoseconds.
}

type batch struct {
	groups                []*txn.Group
	callers, transactions int
	isDue                 bool // It waits only for a core, and grows meanwhile.
	due, done             chan struct{}
	errs                  []error // Set before done closes; nil if all passed.
}

// Verify returns what Check said of the groups, in whichever batch they were.
func (v *Signatures) Verify(groups []*txn.Group) []error {
	b, offset, complete := v.join(groups)
	if complete || offset == 0 && v.linger(b) {
		v.run(b)
	}
	<-b.done
	if b.errs == nil {
		return nil
	}
	return b.errs[offset : offset+len(groups)]
}

// join adds groups to the open batch. The caller who completes a batch runs it.
func (v *Signatures) join(groups []*txn.Group) (b *batch, offset int, complete bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.open == nil || v.open.transactions >= largestBatch {
		if v.running == 0 && time.Since(v.last) > quiet {
			v.expected, v.vain, v.came, v.calmUntil = 0, 0, 0, time.Time{}
		}
		v.open = &batch{due: make(chan struct{}), done: make(chan struct{})}
	}
	b, offset = v.open, len(v.open.groups)
	for _, g := range groups {
		b.groups = append(b.groups, g)
		b.transactions += weight(g)
	}
	b.callers++
	if b.isDue || b.callers <= v.expected && b.transactions < batchTransactions {
		return b, offset, false
	}
	if b.callers > v.expected {
		v.vain, v.came = 0, 0
		if v.running > 0 && b.transactions < batchTransactions && !time.Now().Before(v.calmUntil) {
			v.expected = 2*b.callers - 1
		}
	}
	v.makeDue(b)
	return b, offset, true
}

func weight(g *txn.Group) int {
	if g.HasPrograms() {
		return programWeight * g.Len()
	}
	return g.Len()
}

func (v *Signatures) makeDue(b *batch) {
	b.isDue = true
	close(b.due)
	v.running++
}

// linger waits for b to be completed, and reports whether it gave up, which leaves b to the caller.
func (v *Signatures) linger(b *batch) bool {
	timer := time.NewTimer(maxBatchWait)
	defer timer.Stop()
	select {
	case <-b.due:
		return false
	case <-timer.C:
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if b.isDue {
		return false
	}
	if v.running == 0 { // Otherwise the missing callers may just be in the other batch.
		if v.vain, v.came = v.vain+1, max(v.came, b.callers); v.vain == patience {
			v.expected, v.vain, v.came, v.calmUntil = v.came-1, 0, 0, time.Now().Add(calm)
		}
	}
	v.makeDue(b)
	return true
}

func (v *Signatures) run(b *batch) {
	start := time.Now()
	cores <- struct{}{}
	v.mu.Lock()
	if v.open == b {
		v.open = nil
	}
	v.mu.Unlock()
	b.errs = v.Check(b.groups)
	<-cores
	v.spent.Add(int64(time.Since(start)))
	v.mu.Lock()
	v.running, v.last = v.running-1, time.Now()
	v.mu.Unlock()
	close(b.done)
}

// Spent returns the time that all batches have taken, with their waits for a core.
func (v *Signatures) Spent() time.Duration { return time.Duration(v.spent.Load()) }

// Busy reports whether any batch is being verified, or waits for a core.
func (v *Signatures) Busy() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.running > 0
}
