package devnetfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

// ErrNone is Find's error when no devnet runs.
var ErrNone = errors.New("no devnet is running")

const (
	pointerSuffix = ".v1"
	lockSuffix    = ".lock"
	maxPathBytes  = 32 << 10
)

// Announcement is a running devnet's pointer. Keep it until Withdraw: it holds the lock.
type Announcement struct {
	stem string
	lock *flock.Flock
}

func pointersDir() (string, error) {
	home, err := Home()
	return filepath.Join(home, "devnets"), err
}

// Announce lets Find see the devnet in dir, whose file is already written.
func Announce(dir string) (*Announcement, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	pointers, err := pointersDir()
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(pointers, 0o700); err != nil {
		return nil, err
	}
	// The names sort by age. The lock comes first, so a pointer without one is a dead devnet's.
	claim, err := os.CreateTemp(pointers, fmt.Sprintf("%020d-*%s", time.Now().UnixNano(), lockSuffix))
	if err != nil {
		return nil, err
	}
	a := &Announcement{strings.TrimSuffix(claim.Name(), lockSuffix), flock.New(claim.Name())}
	if err = errors.Join(claim.Close(), a.lock.Lock()); err == nil {
		err = atomicfile.Write(a.stem+pointerSuffix, []byte(dir), 0o600)
	}
	if err != nil {
		return nil, errors.Join(err, a.Withdraw())
	}
	return a, nil
}

// Withdraw removes the pointer. It does nothing for nil.
func (a *Announcement) Withdraw() error {
	if a == nil {
		return nil
	}
	return errors.Join(remove(a.stem+pointerSuffix), a.lock.Close(), remove(a.stem+lockSuffix))
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Find returns the running devnet that started last, or ErrNone.
func Find() (*File, error) {
	pointers, err := pointersDir()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNone, err)
	}
	entries, err := os.ReadDir(pointers)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range slices.Backward(entries) {
		stem, ok := strings.CutSuffix(filepath.Join(pointers, entry.Name()), pointerSuffix)
		if !ok {
			continue
		}
		found := Announcement{stem, flock.New(stem + lockSuffix)}
		if dead, err := found.lock.TryRLock(); dead || err != nil {
			if dead {
				_ = found.Withdraw() // Only tidying: the next search skips it too.
			}
			continue
		}
		if dir, err := textfile.Read(stem+pointerSuffix, maxPathBytes); err == nil {
			return Read(string(dir))
		}
	}
	return nil, ErrNone
}
