//go:build unix

package node

import (
	"math"
	"syscall"
)

// openFileLimit is the one that Go has raised as far as it may, or 0 if that is unknown.
func openFileLimit() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return 0
	}
	return int(min(limit.Cur, math.MaxInt32))
}
