//go:build unix

package sharedfile

import (
	"os"
	"path/filepath"
	"syscall"
)

// Hand gives a file that root has made to the owner of its folder. A node could not read what sudo left it otherwise.
func Hand(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	owner, known := folder.Sys().(*syscall.Stat_t)
	if !known || owner.Uid == 0 {
		return nil
	}
	return os.Lchown(path, int(owner.Uid), int(owner.Gid))
}
