package store

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// A store is replaced within its own folder, file by file. That folder may be a link or a mount point, so it cannot
// be renamed, and nothing beside it need be on the same disk.
const (
	successorName   = "chain.rebuilt"
	predecessorName = "chain.damaged"
	// Each of these files exists for one half of a replacement, so that Open can finish what a crash cut short.
	movingOutName = "MOVING-OUT"
	movingInName  = "MOVING-IN"
	lockName      = "LOCK"
)

// Folder is where a store is kept. Its methods are for a store that is closed.
type Folder struct {
	FS   vfs.FS
	Path string
}

// Successor is where the store is made that Replace will put in this one's place.
func (f Folder) Successor() Folder { return Folder{FS: f.FS, Path: f.join(successorName)} }

// Predecessor is where Replace leaves the former store.
func (f Folder) Predecessor() Folder { return Folder{FS: f.FS, Path: f.join(predecessorName)} }

// Remove deletes the folder with all in it, if there is one.
func (f Folder) Remove() error { return f.FS.RemoveAll(f.Path) }

func (f Folder) join(name string) string { return f.FS.PathJoin(f.Path, name) }

// Files returns the names of the files that hold the store.
func (f Folder) Files() ([]string, error) {
	names, err := f.FS.List(f.Path)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, name := range names {
		info, err := f.FS.Stat(f.join(name))
		if err != nil {
			return nil, err
		}
		if !info.IsDir() && !slices.Contains([]string{lockName, movingOutName, movingInName}, name) {
			files = append(files, name)
		}
	}
	return files, nil
}

// Replace puts the Successor in place. After a crash at any point, Open finds one of the two stores whole.
func (f Folder) Replace() error {
	lock, err := lockFolder(f.FS, f.Path)
	if err != nil {
		return err
	}
	defer lock.Close()
	if _, err := f.FS.Stat(f.Successor().Path); err != nil {
		return err
	}
	if err := f.Predecessor().Remove(); err != nil {
		return err
	}
	if err := f.sync(); err != nil {
		return err
	}
	if err := f.mark(movingOutName); err != nil {
		return err
	}
	return f.exchange()
}

// finishReplacing does what is left of a Replace that was cut short.
func (f Folder) finishReplacing() error {
	names, err := f.FS.List(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return f.finishRenaming()
	} else if err != nil {
		return err
	}
	if !slices.Contains(names, movingOutName) && !slices.Contains(names, movingInName) {
		return nil
	}
	lock, err := lockFolder(f.FS, f.Path)
	if err != nil {
		return err
	}
	defer lock.Close()
	return f.exchange()
}

// finishRenaming is the migration for store version 3, which was replaced by renaming two folders beside each other.
func (f Folder) finishRenaming() error {
	beside, err := f.FS.List(f.FS.PathDir(f.Path))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	name := f.FS.PathBase(f.Path)
	for successor, predecessor := range map[string]string{".rebuilt": ".damaged", ".next": ".old"} {
		if slices.Contains(beside, name+successor) && slices.Contains(beside, name+predecessor) {
			return f.FS.Rename(f.Path+successor, f.Path)
		}
	}
	return nil
}

// exchange may be run again from any point. The caller holds the lock.
func (f Folder) exchange() error {
	names, err := f.FS.List(f.Path)
	switch {
	case err != nil:
		return err
	case slices.Contains(names, movingInName):
	case !slices.Contains(names, movingOutName):
		return nil // Another process has finished it.
	default:
		if err := f.moveFilesTo(f.Predecessor()); err != nil {
			return err
		}
		if err := f.mark(movingInName); err != nil {
			return err
		}
	}
	if err := f.unmark(movingOutName); err != nil {
		return err
	}
	if slices.Contains(names, successorName) {
		if err := f.Successor().moveFilesTo(f); err != nil {
			return err
		}
		if err := f.Successor().Remove(); err != nil {
			return err
		}
	}
	return f.unmark(movingInName)
}

func (f Folder) moveFilesTo(to Folder) error {
	names, err := f.Files()
	if err != nil {
		return err
	}
	if err := f.FS.MkdirAll(to.Path, 0o755); err != nil {
		return err
	}
	for _, name := range names {
		if err := f.FS.Rename(f.join(name), to.join(name)); err != nil {
			return err
		}
	}
	if err := to.sync(); err != nil {
		return err
	}
	return f.sync()
}

func (f Folder) mark(name string) error {
	file, err := f.FS.Create(f.join(name), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	return f.sync()
}

func (f Folder) unmark(name string) error {
	if err := f.FS.Remove(f.join(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return f.sync()
}

func (f Folder) sync() error {
	folder, err := f.FS.OpenDir(f.Path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
