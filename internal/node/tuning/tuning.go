// Package tuning suits Go's runtime to a process that runs nodes. It leaves alone whatever the
// operator has set with GOMAXPROCS, GOGC or GOMEMLIMIT.
package tuning

import (
	"os"
	"runtime"
)

const (
	// nodeMemoryBytes leaves room, within 400 MB, for the program's code and Pebble's cache.
	nodeMemoryBytes = 280 << 20
	// spareThreads keep the cores busy while votes wait for the disk. Go hands a blocked
	// thread's place to another only after a delay, which a round would pay a dozen times.
	spareThreads = 2
)

// Apply tunes the runtime for so many nodes, until undo is called.
func Apply(nodes int) (undo func()) {
	threads := runtime.GOMAXPROCS(0)
	if !isSet("GOMAXPROCS") {
		runtime.GOMAXPROCS(threads + spareThreads)
	}
	if !isSet("GOMEMLIMIT") {
		preferHugePages(nodes)
	}
	stop := steerCollector(nodes)
	return func() {
		stop()
		runtime.GOMAXPROCS(threads)
	}
}

func isSet(variable string) bool { return os.Getenv(variable) != "" }
