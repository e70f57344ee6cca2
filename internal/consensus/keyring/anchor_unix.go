//go:build unix

package keyring

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

// Stamp leaves out the device's number, which may change at a reboot.
func (osDisk) Stamp(path string) (Stamp, error) {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return Stamp{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return Stamp{
		Number: stat.Ino, ChangedNanos: uint64(stat.Ctim.Nano()), WrittenNanos: uint64(stat.Mtim.Nano()),
		Sealed: isSealed(&stat), Linked: stat.Nlink > 1,
	}, nil
}
