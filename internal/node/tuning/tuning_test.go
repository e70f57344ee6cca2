package tuning

import (
	"runtime"
	"testing"
	"time"
)

func TestThePaceFollowsTheLiveData(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		nodes, live int64
		want        pace
	}{
		{1, 0, pace{200, 280 * mb}},
		{1, 20 * mb, pace{100, 280 * mb}},
		{4, 20 * mb, pace{200, 1120 * mb}},
		{1, 100 * mb, pace{50, 280 * mb}},
		{1, 1000 * mb, pace{50, 1500 * mb}},
	} {
		if got := paceFor(c.nodes, c.live); got != c.want {
			t.Errorf("%d nodes with %d MB: %+v, want %+v", c.nodes, c.live/mb, got, c.want)
		}
	}
}

func awaitPercent(t *testing.T, want int) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		runtime.GC()
		if now, _ := currentPace(); now.percent == want {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("the heap may grow by %d%%, want %d%%", now.percent, want)
		}
	}
}

func TestEveryCollectionSetsThePace(t *testing.T) {
	t.Setenv("GOGC", "")
	before, _ := currentPace()
	stop := steerCollector(1)
	held := make([]byte, 2*roomBytes)
	awaitPercent(t, minPercent)
	runtime.KeepAlive(held)
	awaitPercent(t, maxPercent)
	stop()
	if after, _ := currentPace(); after != before {
		t.Errorf("the pace was %+v, and is left at %+v", before, after)
	}
}

func TestTheOperatorsSettingsStand(t *testing.T) {
	for _, variable := range []string{"GOGC", "GOMEMLIMIT", "GOMAXPROCS"} {
		t.Setenv(variable, "1")
	}
	threads := runtime.GOMAXPROCS(0)
	before, _ := currentPace()
	defer Apply(1)()
	if after, _ := currentPace(); after != before || runtime.GOMAXPROCS(0) != threads {
		t.Errorf("%+v and %d threads became %+v and %d", before, threads, after, runtime.GOMAXPROCS(0))
	}
}
