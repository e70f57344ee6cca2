package pace

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

func TestABatchWaitsOnlyForCallersWhoAreExpected(t *testing.T) {
	unsigned, err := txn.NewGroup([]txn.Signed{{Transaction: txn.Transaction{Type: txn.Pay}}})
	if err != nil {
		t.Fatal(err)
	}
	appCall, err := txn.NewGroup([]txn.Signed{{Transaction: txn.Transaction{Type: txn.AppCall}}})
	if err != nil {
		t.Fatal(err)
	}
	bubble.Test(t, func(t *testing.T) {
		v := Signatures{Check: func([]*txn.Group) []error { return nil }}
		call := func(transactions int) time.Duration {
			start := time.Now()
			v.Verify(slices.Repeat([]*txn.Group{unsigned}, transactions))
			return time.Since(start)
		}
		overlap := func() { // A call during another's batch.
			v.running++
			call(1)
			v.running--
		}
		expect := func(what string, got, want time.Duration) {
			t.Helper()
			if got != want {
				t.Errorf("%s waited %v, want %v", what, got, want)
			}
		}
		expect("a lone caller", call(1)+call(1), 0)
		overlap()
		expect("a full batch", call(batchTransactions), 0)
		start := time.Now()
		v.Verify(slices.Repeat([]*txn.Group{appCall}, txn.MaxGroupSize))
		expect("a full group of calls", time.Since(start), 0)
		waited := make(chan time.Duration)
		go func() { waited <- call(1) }()
		synctest.Wait()
		if v.open == nil {
			t.Error("after an overlap, a caller did not wait for a second")
		}
		expect("two callers", call(1)+<-waited, 0)
		for range patience {
			expect("a caller who is left alone", call(1), maxBatchWait)
		}
		expect("their next call", call(1), 0)
		overlap()
		expect("a caller after an overlap soon afterwards", call(1), 0)
		v.calmUntil = time.Time{}
		overlap()
		time.Sleep(2 * quiet)
		expect("a caller after a pause", call(1), 0)
	})
}

func TestABatchGrowsWhileItWaitsForACore(t *testing.T) {
	unsigned, err := txn.NewGroup([]txn.Signed{{Transaction: txn.Transaction{Type: txn.Pay}}})
	if err != nil {
		t.Fatal(err)
	}
	defer func(original chan struct{}) { cores = original }(cores)
	bubble.Test(t, func(t *testing.T) {
		cores = make(chan struct{}, 1)
		cores <- struct{}{}
		var sizes []int
		v := Signatures{Check: func(groups []*txn.Group) []error { sizes = append(sizes, len(groups)); return nil }}
		for range largestBatch/batchTransactions + 2 {
			go v.Verify(slices.Repeat([]*txn.Group{unsigned}, batchTransactions))
			synctest.Wait()
		}
		<-cores
		synctest.Wait()
		if !slices.Equal(sizes, []int{largestBatch, 2 * batchTransactions}) {
			t.Errorf("the batches have %v transactions", sizes)
		}
	})
}
