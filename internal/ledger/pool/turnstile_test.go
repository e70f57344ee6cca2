package pool

import (
	"errors"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

func TestFailuresHoldATurnstileAQuarterOfTheTimeAndItsQueueIsBounded(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		const limit, each = 5, 100 * time.Millisecond
		l, start, failed := newTurnstile(limit), time.Now(), errors.New("failed")
		verdicts := make(chan error)
		for range limit + 1 {
			go func() {
				verdicts <- l.pass(func() (time.Duration, error) { time.Sleep(each); return each, failed })
			}()
		}
		if err := <-verdicts; !errors.Is(err, ErrFull) {
			t.Errorf("one caller too many: %v", err)
		}
		for range limit {
			if err := <-verdicts; !errors.Is(err, failed) {
				t.Errorf("a caller within the limit: %v", err)
			}
		}
		_ = l.pass(func() (time.Duration, error) { return 0, nil })
		if took := time.Since(start); took != 4*limit*each {
			t.Errorf("%d failures of %v took %v", limit, each, took)
		}
	})
}

func TestAWaitAtATurnstileEnds(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		l, start := newTurnstile(1), time.Now()
		_ = l.pass(func() (time.Duration, error) { return time.Hour, nil })
		err := l.pass(func() (time.Duration, error) { return 0, nil })
		if waited := time.Since(start); !errors.Is(err, ErrFull) || waited != 10*time.Second {
			t.Errorf("after %v: %v", waited, err)
		}
	})
}
