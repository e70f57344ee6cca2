package keyring

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// sealBytes is far more than a file system adds to a file by rounding.
const sealBytes = 256 << 10

func isSealed(stat *unix.Stat_t) bool { return stat.Blocks*512 >= stat.Size+sealBytes/2 }

// CanSeal tries a seal on a spare file. It must show, and the gentlest way of overwriting a file must break it.
func (osDisk) CanSeal(dir string) bool {
	file, err := os.CreateTemp(dir, "*"+scrapExtension)
	if err != nil {
		return false
	}
	defer os.Remove(file.Name())
	defer file.Close()
	var stat unix.Stat_t
	shows := func(sealed bool) bool {
		return file.Sync() == nil && unix.Fstat(int(file.Fd()), &stat) == nil && isSealed(&stat) == sealed
	}
	_, err = file.WriteString(anchorText)
	return err == nil && shows(false) && seal(file) == nil && shows(true) &&
		file.Truncate(stat.Size) == nil && shows(false)
}

func (osDisk) Seal(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(seal(file), file.Sync(), file.Close())
}

func seal(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, info.Size(), sealBytes); err != nil {
		return err
	}
	// A write gives the file one time for its last write and its last change.
	var first [1]byte
	if _, err = file.ReadAt(first[:], 0); err == nil {
		_, err = file.WriteAt(first[:], 0)
	}
	return err
}
