//go:build unix

package keyring

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

// stampOf leaves out the device's number, which may change at a reboot.
func stampOf(path string) (fileStamp, error) {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return fileStamp{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return fileStamp{stat.Ino, uint64(stat.Ctim.Nano())}, nil
}
