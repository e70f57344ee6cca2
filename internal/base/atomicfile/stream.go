package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// syncEveryBytes keeps a long file from piling up in memory, and then holding up others' syncs all at once.
const syncEveryBytes = 16 << 20

// Stream is Create for a private file of any size, which write produces.
//
// Where the system allows, the file has no name until it is whole, so a crash leaves nothing. Elsewhere it leaves
// path.partial, which the next Stream to that path takes over.
func Stream(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); err == nil {
		return &fs.PathError{Op: "write", Path: path, Err: fs.ErrExist}
	}
	file, name := openUnnamed(filepath.Dir(path))
	if file == nil {
		return streamPartial(path, write)
	}
	defer file.Close()
	return fill(file, path, write, func() error { return name(path) })
}

func streamPartial(path string, write func(io.Writer) error) error {
	partial := path + ".partial"
	lock := flock.New(partial + ".lock")
	if locked, err := lock.TryLock(); err != nil {
		return named(path, err)
	} else if !locked {
		return fmt.Errorf("another process is writing %s", path)
	}
	defer os.Remove(lock.Path())
	defer lock.Close()
	_ = os.Remove(partial) // If one stays, opening says so.
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return named(path, err)
	}
	defer os.Remove(partial)
	defer file.Close()
	return fill(file, path, write, func() error {
		if err := file.Close(); err != nil {
			return err
		}
		return moveToFree(partial, path, 0o600)
	})
}

func fill(file *os.File, path string, write func(io.Writer) error, name func() error) error {
	if err := write(&syncing{file: file, path: path}); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return named(path, err)
	}
	if err := name(); err != nil {
		return named(path, err)
	}
	return SyncDir(filepath.Dir(path))
}

type syncing struct {
	file     *os.File
	path     string
	unsynced int
}

func (s *syncing) Write(b []byte) (int, error) {
	n, err := s.file.Write(b)
	s.unsynced += n
	if err == nil && s.unsynced >= syncEveryBytes {
		s.unsynced, err = 0, s.file.Sync()
	}
	if err != nil {
		return n, named(s.path, err)
	}
	return n, nil
}

// moveToFree fails with fs.ErrExist rather than replace a file.
func moveToFree(from, to string, mode fs.FileMode) error {
	err := os.Link(from, to)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	// FAT, as on a memory stick, has no links: claim the name first.
	claim, err := os.OpenFile(to, os.O_CREATE|os.O_EXCL|os.O_WRONLY, mode)
	if err != nil {
		return err
	}
	return errors.Join(claim.Close(), os.Rename(from, to))
}
