package store

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// closePatience is how long a store that has failed waits for Pebble to close, which may never come.
const closePatience = 10 * time.Second

// guard stands between Pebble and the disk. Pebble answers a failed write by exiting, by
// panicking or by retrying without end, so it is never told of one. The goroutine that met the
// failure stops for ever, as does any that writes later, and callers get the error from run.
//
// Damage that a read finds only turns callers away. Pebble's own work goes on, so that it can be closed.
type guard struct {
	vfs.FS
	dir string
	log *slog.Logger

	once   sync.Once
	cause  error
	failed chan struct{}

	stuck     chan struct{} // Closed once a goroutine has stopped inside Pebble, perhaps with a lock.
	markStuck func()
	calls     sync.WaitGroup // Of run, which may have returned without them.
	// owesPause slows the next read down, so that Pebble does not spin on damage until the store is closed.
	owesPause atomic.Bool

	mu        sync.RWMutex // Shared during each use of the disk.
	abandoned bool
	unlock    func() error
	files     openFiles

	readMu sync.Mutex
	read   []string // The files that Pebble read as it started.
}

func newGuard(disk vfs.FS, dir string, log *slog.Logger) *guard {
	g := &guard{FS: disk, dir: dir, log: log, failed: make(chan struct{}), stuck: make(chan struct{})}
	g.markStuck = sync.OnceFunc(func() { close(g.stuck) })
	g.files.set = map[*guardedFile]bool{}
	return g
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (g *guard) err() error {
	if isClosed(g.failed) {
		return g.cause
	}
	return nil
}

// fail records the first failure, and returns it.
func (g *guard) fail(cause error) error {
	g.once.Do(func() {
		g.cause = cause
		g.log.Error("the store has stopped", "error", cause)
		close(g.failed)
	})
	return g.cause
}

// run calls f, which may write, and returns when f does or when the store fails.
func (g *guard) run(f func() error) error {
	if err := g.err(); err != nil {
		return err
	}
	g.calls.Add(1)
	select {
	case err := <-g.start(f, g.calls.Done):
		return err
	case <-g.failed:
		return g.cause
	}
}

// start calls f on a goroutine of its own. Nothing comes if that is stuck.
func (g *guard) start(f func() error, ended func()) <-chan error {
	done := make(chan error, 1)
	go func() {
		defer ended()
		defer func() {
			if cause := recover(); cause != nil { // Pebble meets some damage with a panic.
				_ = g.damaged(fmt.Errorf("%v", cause))
				g.markStuck()
			}
		}()
		done <- f()
	}()
	return done
}

// tidy is run for an f that frees something. It is called also on a store that has failed, unless Pebble is stuck.
func (g *guard) tidy(f func() error) error {
	if isClosed(g.stuck) {
		return g.err()
	}
	done := g.start(f, func() {})
	select {
	case err := <-done:
		return cmp.Or(g.err(), err)
	case <-g.failed:
	}
	select {
	case <-done: //nolint:errcheck // The first failure is the one that explains.
	case <-g.stuck:
	case <-time.After(closePatience):
	}
	return g.cause
}

// abandon waits for uses of the disk that are under way, forbids any more, closes whatever
// Pebble has left open, and frees the folder's lock.
func (g *guard) abandon() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.abandoned = true
	g.files.closeAll()
	if g.unlock != nil {
		_ = g.unlock() // Pebble has had the result already, unless the store failed.
	}
}

// park stops the calling goroutine for ever.
func (g *guard) park() {
	g.markStuck()
	select {}
}

// beginRead admits a read, which must end with endRead.
func (g *guard) beginRead(name string) error {
	if g.owesPause.Load() && g.owesPause.Swap(false) {
		time.Sleep(retryPause)
	}
	g.mu.RLock()
	if g.abandoned {
		g.mu.RUnlock()
		return &fs.PathError{Op: "read", Path: name, Err: fs.ErrClosed}
	}
	return nil
}

func (g *guard) endRead() { g.mu.RUnlock() }

// change makes one change to the disk, and returns only if that worked.
func (g *guard) change(verb, name string, f func() error) {
	g.mu.RLock()
	ok := !g.abandoned && !isClosed(g.stuck)
	if ok {
		if err := f(); err != nil {
			if path, is := errors.AsType[*fs.PathError](err); is {
				err = path.Err
			}
			ok = false
			_ = g.fail(fmt.Errorf("cannot %s %s: %w", verb, name, err))
			g.markStuck()
		}
	}
	g.mu.RUnlock()
	if !ok {
		g.park()
	}
}

func (g *guard) file(verb, name string, open func() (vfs.File, error)) (vfs.File, error) {
	f := &guardedFile{guard: g, name: name}
	g.change(verb, name, func() (err error) {
		if f.File, err = open(); err == nil {
			g.files.add(f)
		}
		return err
	})
	return f, nil
}

func (g *guard) openToRead(name string, o ...vfs.OpenOption) (vfs.File, error) {
	if err := g.beginRead(name); err != nil {
		return nil, err
	}
	defer g.endRead()
	file, err := g.FS.Open(name, o...)
	if err != nil {
		return nil, err
	}
	f := &guardedFile{File: file, guard: g, name: name, readOnly: true}
	g.files.add(f)
	return f, nil
}

func (g *guard) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	// Pebble makes a manifest, makes a marker that names it, and removes the old marker, and only
	// then syncs the folder. A disk may keep any of these without the one before.
	if strings.HasPrefix(g.PathBase(name), "marker.") {
		g.syncFolder()
		defer g.syncFolder()
	}
	return g.file("create", name, func() (vfs.File, error) { return g.FS.Create(name, c) })
}

func (g *guard) syncFolder() {
	g.change("sync", g.dir, Folder{FS: g.FS, Path: g.dir}.sync)
}

func (g *guard) OpenReadWrite(name string, c vfs.DiskWriteCategory, o ...vfs.OpenOption) (vfs.File, error) {
	return g.file("open", name, func() (vfs.File, error) { return g.FS.OpenReadWrite(name, c, o...) })
}

func (g *guard) ReuseForWrite(old, name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return g.file("reuse", old, func() (vfs.File, error) { return g.FS.ReuseForWrite(old, name, c) })
}

func (g *guard) OpenDir(name string) (vfs.File, error) {
	return g.file("open", name, func() (vfs.File, error) { return g.FS.OpenDir(name) })
}

func (g *guard) MkdirAll(name string, mode fs.FileMode) error {
	g.change("create", name, func() error { return g.FS.MkdirAll(name, mode) })
	return nil
}

func (g *guard) Rename(old, name string) error {
	g.change("rename", old, func() error { return g.FS.Rename(old, name) })
	return nil
}

// Remove passes its error on, since Pebble copes with a file that stays.
func (g *guard) Remove(name string) (err error) {
	g.change("remove", name, func() error { err = g.FS.Remove(name); return nil })
	return err
}

func (g *guard) Lock(string) (io.Closer, error) {
	lock, err := lockFolder(g.FS, g.dir)
	if err != nil {
		return nil, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.unlock = sync.OnceValue(lock.Close)
	return closerFunc(g.unlock), nil
}

func (g *guard) Unwrap() vfs.FS { return g.FS }

type closerFunc func() error

func (f closerFunc) Close() error { return f() }
