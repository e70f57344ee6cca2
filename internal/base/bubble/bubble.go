// Package bubble runs tests under virtual time, also with the race detector.
package bubble

import (
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
)

var oneAtATime sync.Mutex

// Test is synctest.Test, on one processor if the race detector is on.
//
// Go 1.26 gives all of a bubble's timers one context in the detector, which crashes when two processors fire
// timers at once (go.dev/issue/78156). It finds races by their order and not by overlap, so one processor will do.
func Test(t *testing.T, test func(*testing.T)) {
	t.Helper()
	if detectsRaces {
		oneAtATime.Lock()
		defer oneAtATime.Unlock()
		before := runtime.GOMAXPROCS(1)
		defer runtime.GOMAXPROCS(before)
	}
	synctest.Test(t, test)
}
