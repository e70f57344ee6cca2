//go:build unix && !linux

package keyring

import "golang.org/x/sys/unix"

func isSealed(*unix.Stat_t) bool { return false }
