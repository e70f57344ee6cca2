package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// guard stands between Pebble and the disk. Pebble answers a failed write by exiting, by
// panicking or by retrying without end, so it is never told of one. The goroutine that met the
// failure stops for ever, as does any that writes later, and callers get the error from run.
type guard struct {
	vfs.FS
	dir string
	log *slog.Logger

	once   sync.Once
	cause  error
	failed chan struct{}

	mu        sync.RWMutex // Shared during each change to the disk.
	abandoned bool
	unlock    func() error

	readMu sync.Mutex
	read   []string // The files that Pebble read as it started.
}

func newGuard(disk vfs.FS, dir string, log *slog.Logger) *guard {
	return &guard{FS: disk, dir: dir, log: log, failed: make(chan struct{})}
}

func (g *guard) err() error {
	select {
	case <-g.failed:
		return g.cause
	default:
		return nil
	}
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
	done := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil { // Pebble meets some damage with a panic.
				_ = g.damaged(fmt.Errorf("%v", cause))
			}
		}()
		done <- f()
	}()
	select {
	case err := <-done:
		return err
	case <-g.failed:
		return g.cause
	}
}

// abandon waits for changes under way, forbids any more, and frees the folder's lock.
func (g *guard) abandon() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.abandoned = true
	if g.unlock != nil {
		_ = g.unlock() // Pebble has had the result already, unless the store failed.
	}
}

// change makes one change to the disk, and returns only if that worked.
func (g *guard) change(verb, name string, f func() error) {
	g.mu.RLock()
	ok := !g.abandoned && g.err() == nil
	if ok {
		if err := f(); err != nil {
			if path, is := errors.AsType[*fs.PathError](err); is {
				err = path.Err
			}
			ok, _ = false, g.fail(fmt.Errorf("cannot %s %s: %w", verb, name, err))
		}
	}
	g.mu.RUnlock()
	if !ok {
		select {}
	}
}

func (g *guard) file(verb, name string, open func() (vfs.File, error)) (vfs.File, error) {
	f := &guardedFile{guard: g, name: name}
	g.change(verb, name, func() (err error) { f.File, err = open(); return err })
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
	g.change("sync", g.dir, func() error {
		folder, err := g.FS.OpenDir(g.dir)
		if err != nil {
			return err
		}
		return errors.Join(folder.Sync(), folder.Close())
	})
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

func (g *guard) Lock(name string) (io.Closer, error) {
	lock, err := g.FS.Lock(name)
	if path, is := errors.AsType[*fs.PathError](err); is && path.Op == "open" {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("data folder %s %w", g.dir, ErrLocked)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.unlock = sync.OnceValue(lock.Close)
	return closerFunc(g.unlock), nil
}

func (g *guard) Unwrap() vfs.FS { return g.FS }

type closerFunc func() error

func (f closerFunc) Close() error { return f() }

type guardedFile struct {
	vfs.File
	guard *guard
	name  string
}

func (f *guardedFile) Write(b []byte) (n int, _ error) {
	f.guard.change("write", f.name, func() (err error) { n, err = f.File.Write(b); return err })
	return n, nil
}

func (f *guardedFile) WriteAt(b []byte, offset int64) (n int, _ error) {
	f.guard.change("write", f.name, func() (err error) { n, err = f.File.WriteAt(b, offset); return err })
	return n, nil
}

func (f *guardedFile) Sync() error {
	f.guard.change("sync", f.name, f.File.Sync)
	return nil
}

func (f *guardedFile) SyncData() error {
	f.guard.change("sync", f.name, f.File.SyncData)
	return nil
}

func (f *guardedFile) SyncTo(length int64) (full bool, _ error) {
	f.guard.change("sync", f.name, func() (err error) { full, err = f.File.SyncTo(length); return err })
	return full, nil
}

func (f *guardedFile) Close() error {
	f.guard.change("close", f.name, f.File.Close)
	return nil
}
