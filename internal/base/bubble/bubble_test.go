package bubble

import (
	"sync"
	"testing"
	"time"
)

// With the race detector, this crashes under a plain synctest.Test.
func TestManyTimersFireAtOnce(t *testing.T) {
	Test(t, func(t *testing.T) {
		start := time.Now()
		var waiting sync.WaitGroup
		for range 16 {
			waiting.Go(func() {
				for range 5000 {
					<-time.After(0)
				}
				time.Sleep(time.Hour)
			})
		}
		waiting.Wait()
		if passed := time.Since(start); passed != time.Hour {
			t.Errorf("%s of virtual time have passed", passed)
		}
	})
}
