package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/blob"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// retryPause slows Pebble's background work after an error, which it would retry without a pause.
const retryPause = time.Second

// Damaged stops the store because of something read from it, and returns the error to report.
// That is ErrDamaged, unless the system has refused the read, as for a lack of descriptors.
func (s *Store) Damaged(cause error) error {
	if !isDamage(cause) && !isBadSector(cause) {
		return s.guard.fail(cause)
	}
	return s.guard.damaged(cause)
}

func (g *guard) damaged(cause error) error { return g.fail(damageIn(g.dir, cause)) }

func damageIn(dir string, cause error) error {
	text, _, _ := strings.Cut(cause.Error(), "\n")
	return fmt.Errorf("data folder %s %w: %s", dir, ErrDamaged, text)
}

// isDamage tells an error about what the files hold from one of the system's, which may pass.
// Pebble does not mark all damage as corruption.
func isDamage(err error) bool {
	_, fromSystem := errors.AsType[*fs.PathError](err)
	return !fromSystem || errors.Is(err, fs.ErrNotExist)
}

func isBadSector(err error) bool { return errors.Is(err, syscall.EIO) }

// explain turns an error of Pebble's into one that names the folder.
func (s *Store) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case s.Err() != nil:
		return s.Err()
	case isDamage(err):
		return s.Damaged(err)
	}
	return fmt.Errorf("data folder %s: %w", s.dir, err)
}

func (s *Store) explainOpen(err error) error {
	switch {
	case errors.Is(err, ErrLocked):
		return err
	case strings.Contains(err.Error(), "unknown format major version"): // Pebble has no value for it.
		return fmt.Errorf("data folder %s was written by a newer version of this program: %w", s.dir, err)
	case isDamage(err):
		err = fmt.Errorf("after reading %s: %w", s.guard.startFiles(), err)
	}
	return s.explain(err)
}

// Open notes the files that Pebble reads as it starts, since its errors do not all name them.
func (g *guard) Open(name string, o ...vfs.OpenOption) (vfs.File, error) {
	switch base := g.PathBase(name); {
	case strings.HasSuffix(base, ".log"), strings.HasPrefix(base, "MANIFEST-"), strings.HasPrefix(base, "OPTIONS-"):
		g.readMu.Lock()
		g.read = append(g.read, base)
		g.readMu.Unlock()
	case strings.HasSuffix(base, ".blob"):
		// Pebble panics, in whichever goroutine, if such a file is missing or has a bad footer.
		if err := g.checkBlob(name); err != nil && isDamage(err) {
			return nil, g.damaged(fmt.Errorf("file %s: %w", base, err))
		}
	}
	return g.openToRead(name, o...)
}

func (g *guard) checkBlob(name string) error {
	file, err := g.openToRead(name)
	if err != nil {
		return err
	}
	defer file.Close()
	readable, err := sstable.NewSimpleReadable(file)
	if err == nil {
		_, err = blob.NewFileReader(context.Background(), readable, blob.FileReaderOptions{})
	}
	return err
}

// startFiles names the logs, manifests and options that Pebble has read.
func (g *guard) startFiles() string {
	g.readMu.Lock()
	defer g.readMu.Unlock()
	if len(g.read) == 0 {
		return "no file"
	}
	return strings.Join(slices.Compact(slices.Clone(g.read)), ", ")
}

// Infof implements pebble.Logger.
func (g *guard) Infof(format string, args ...any) { g.log.Debug(fmt.Sprintf(format, args...)) }

// Errorf implements pebble.Logger.
func (g *guard) Errorf(format string, args ...any) { g.log.Warn(fmt.Sprintf(format, args...)) }

// Fatalf implements pebble.Logger. Pebble relies on it not to return.
func (g *guard) Fatalf(format string, args ...any) {
	_ = g.damaged(fmt.Errorf(format, args...))
	g.park()
}

func (g *guard) listener() *pebble.EventListener {
	return &pebble.EventListener{
		DataCorruption: func(info pebble.DataCorruptionInfo) {
			_ = g.damaged(fmt.Errorf("file %s: %w", g.PathBase(info.Path), info.Details))
		},
		BackgroundError: func(err error) {
			if errors.Is(err, fs.ErrClosed) { // The store is abandoned, so no retry can work.
				g.park()
			}
			if pebble.IsCorruptionError(err) {
				_ = g.damaged(err)
			}
			if g.err() != nil {
				g.owesPause.Store(true) // Not here, since Pebble holds a lock that Close needs.
				return
			}
			g.log.Warn("background work on the store failed and will be retried", "error", err)
			time.Sleep(retryPause)
		},
	}
}
