package pace

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

func TestBatchesGrowWithTheLoad(t *testing.T) {
	const us, ms = time.Microsecond, time.Millisecond
	for name, c := range map[string]struct {
		apart, cost time.Duration // Of this node's transactions. The cost covers its peers' too.
		want        int
	}{
		"a trickle":                     {100 * ms, 200 * us, 1},
		"a fast machine at ease":        {ms, 20 * us, 1},
		"a fast machine under load":     {100 * us, 20 * us, 800},
		"a slow machine under load":     {500 * us, 300 * us, fullBatch},
		"a slower one, up to the limit": {ms, 600 * us, 300},
	} {
		now, verifying, transactions := time.Now(), time.Duration(0), 16
		p := Gossip{last: now}
		for range 50 {
			now = now.Add(time.Duration(transactions) * c.apart)
			verifying += time.Duration(transactions) * c.cost
			transactions = max(1, int(p.linger(now, transactions, verifying)/c.apart))
		}
		if transactions != c.want {
			t.Errorf("%s: batches settle at %d transactions, want %d", name, transactions, c.want)
		}
	}
}

func TestALoneTransactionHoldsUpNoOtherOnABusyMachine(t *testing.T) {
	start := time.Now()
	p := Gossip{last: start}
	if got := p.linger(start.Add(time.Second), 1, time.Second); got != lingerPerTransaction {
		t.Errorf("the wait is %v", got)
	}
}

func TestABatchLingersOnlyWhileClientsSend(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct{ longest, sending, want time.Duration }{
		"a lone transaction": {ms / 2, 0, ms / 2},
		"no clients":         {80 * ms, 0, 20 * ms},
		"a burst that ends":  {80 * ms, 28 * ms, 48 * ms},
		"steady clients":     {80 * ms, 140 * ms, 80 * ms},
	} {
		bubble.Test(t, func(t *testing.T) {
			var last atomic.Pointer[time.Time]
			last.Store(new(time.Time))
			start := time.Now()
			took := make(chan time.Duration)
			go func() {
				rest(c.longest, func() time.Time { return *last.Load() }, nil)
				took <- time.Since(start)
			}()
			for time.Since(start) < c.sending {
				time.Sleep(7 * ms)
				last.Store(new(time.Now()))
			}
			if got := <-took; got != c.want {
				t.Errorf("%s: the batch lingered %v, want %v", name, got, c.want)
			}
		})
	}
}
