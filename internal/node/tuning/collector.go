package tuning

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// Between collections a heap grows by roomBytes a node, within these shares of its live data.
// Most of a large heap is payments' bytes, which cost less to collect than new pages cost to touch.
const (
	roomBytes              = 24 << 20
	minPercent, maxPercent = 50, 200
	percentStep            = 50
)

// pace is what GOGC and GOMEMLIMIT would set.
type pace struct {
	percent    int
	limitBytes int64
}

// paceFor lets the limit follow live data that outgrows it: a fixed one would turn all the CPU to collecting.
func paceFor(nodes, liveBytes int64) pace {
	percent := 100 * nodes * roomBytes / max(liveBytes, 1) / percentStep * percentStep
	return pace{int(min(max(percent, minPercent), maxPercent)), max(nodes*nodeMemoryBytes, liveBytes*3/2)}
}

func currentPace() (p pace, liveBytes int64) {
	samples := []metrics.Sample{
		{Name: "/gc/gogc:percent"}, {Name: "/gc/gomemlimit:bytes"}, {Name: "/gc/heap/live:bytes"},
	}
	metrics.Read(samples)
	return pace{int(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64())}, int64(samples[2].Value.Uint64())
}

// change stops the world, so it sets only what differs.
func (p pace) change(to pace) {
	if to.percent != p.percent && !isSet("GOGC") {
		debug.SetGCPercent(to.percent)
	}
	if to.limitBytes != p.limitBytes && !isSet("GOMEMLIMIT") {
		debug.SetMemoryLimit(to.limitBytes)
	}
}

// steerCollector sets the pace now and after each collection, until stop is called.
func steerCollector(nodes int) (stop func()) {
	var mu sync.Mutex
	original, _ := currentPace()
	stopped := false
	var steer func(struct{})
	steer = func(struct{}) {
		mu.Lock()
		defer mu.Unlock()
		if !stopped {
			now, live := currentPace()
			now.change(paceFor(int64(nodes), live))
			// A pointer, since tiny plain objects are freed only together.
			runtime.AddCleanup(new(*byte), steer, struct{}{})
		}
	}
	steer(struct{}{})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		stopped = true
		now, _ := currentPace()
		now.change(original)
	}
}
