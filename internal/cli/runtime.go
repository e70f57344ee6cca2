package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// nodeMemoryBytes leaves room, within 400 MB, for the program's code and Pebble's cache.
	nodeMemoryBytes = 280 << 20
	budgetInterval  = time.Second
	// spareThreads keep the cores busy while votes wait for the disk. Go hands a blocked
	// thread's place to another only after a delay, which a round would pay a dozen times.
	spareThreads = 2
	// growthPercent lets a small heap triple between collections. The budget bounds a large one.
	growthPercent = 200
)

// tuneRuntime suits Go's runtime to a process of so many nodes, until undo is called.
func tuneRuntime(nodes int) (undo func()) {
	threads, stop := runtime.GOMAXPROCS(0), budgetMemory(nodes)
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(threads + spareThreads)
	}
	percent := debug.SetGCPercent(growthPercent)
	if os.Getenv("GOGC") != "" {
		debug.SetGCPercent(percent)
	}
	return func() {
		stop()
		debug.SetGCPercent(percent)
		runtime.GOMAXPROCS(threads)
	}
}

// budgetMemory has the garbage collector keep within a budget for each node in this process,
// until stop is called. If the live data outgrows that, the budget follows it: a fixed limit
// would turn all the CPU to collecting. GOMEMLIMIT overrides this.
func budgetMemory(nodes int) (stop func()) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	previous, done := debug.SetMemoryLimit(-1), make(chan struct{})
	go func() {
		live, ticker := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, time.NewTicker(budgetInterval)
		defer ticker.Stop()
		for limit := previous; ; {
			metrics.Read(live)
			if want := max(int64(nodes)*nodeMemoryBytes, int64(live[0].Value.Uint64())*3/2); want != limit {
				limit = want
				debug.SetMemoryLimit(limit) // It stops the world, so only on a change.
			}
			select {
			case <-ticker.C:
			case <-done:
				return
			}
		}
	}()
	return func() {
		done <- struct{}{}
		debug.SetMemoryLimit(previous)
	}
}
