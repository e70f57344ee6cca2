package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/node/config"
)

// A node is made inside its folder, which may be a mount point, and moved up once it is whole.
const workName, lockName = ".allot-restoring", ".allot-restoring.lock"

// site is a folder that is being restored into.
type site struct {
	dir, work config.Dir
	lock      *flock.Flock
	isNew     bool
}

// claim takes over from a restore that crashed, and from nothing else.
func claim(dir config.Dir) (*site, error) {
	err := checkEmpty(dir)
	s := &site{dir: dir, work: config.Dir(dir.Path(workName)), lock: flock.New(dir.Path(lockName))}
	if s.isNew = errors.Is(err, fs.ErrNotExist); s.isNew {
		err = os.MkdirAll(string(dir), 0o700)
	}
	if err != nil {
		return nil, err
	}
	if locked, err := s.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("another process is restoring into %s", dir)
	}
	if err := s.prepare(); err != nil {
		s.clear()
		return nil, err
	}
	return s, nil
}

func (s *site) prepare() error {
	if err := checkEmpty(s.dir); err != nil { // Another restore may have ended before the lock was taken.
		return err
	}
	if err := os.RemoveAll(string(s.work)); err != nil {
		return err
	}
	return os.Mkdir(string(s.work), 0o700)
}

func checkEmpty(dir config.Dir) error {
	entries, err := os.ReadDir(string(dir))
	for _, entry := range entries {
		if !slices.Contains([]string{workName, lockName, "lost+found"}, entry.Name()) {
			return fmt.Errorf("%s is in use, as it holds %s: restore into a folder that is new or empty",
				dir, entry.Name())
		}
	}
	return err
}

// finish moves the genesis last, since no node starts without one.
func (s *site) finish() error {
	entries, err := os.ReadDir(string(s.work))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if name := entry.Name(); name != top.GenesisFile() {
			if err := os.Rename(s.work.Path(name), s.dir.Path(name)); err != nil {
				return err
			}
		}
	}
	if err := atomicfile.SyncDir(string(s.dir)); err != nil {
		return err
	}
	if err := os.Rename(s.work.GenesisFile(), s.dir.GenesisFile()); err != nil {
		return err
	}
	return errors.Join(atomicfile.SyncDir(string(s.dir)), atomicfile.SyncDir(filepath.Dir(string(s.dir))))
}

// clear removes what is left of the work. Whatever stays, the next restore takes over.
func (s *site) clear() {
	_ = os.RemoveAll(string(s.work))
	_ = s.lock.Close()
	_ = os.Remove(s.lock.Path())
	if s.isNew {
		_ = os.Remove(string(s.dir)) // Only if it is empty.
	}
}
