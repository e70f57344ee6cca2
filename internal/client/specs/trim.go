package specs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// limits hold for the files and for the records, each on their own. A record whose file has gone counts as none.
type limits struct {
	count int
	bytes int64
}

var usualLimits = limits{count: 1000, bytes: 256 << 20}

// trim removes what has gone unused for longest, until the rest is within the limits.
func (s Shelf) trim(most limits) error {
	root := filepath.Join(s.Home, "apps")
	return errors.Join(most.trim(root, "files/*.json"), most.trim(root, "programs/*/*.json"))
}

func (most limits) trim(root, pattern string) error {
	type kept struct {
		fs.FileInfo
		path string
	}
	names, err := fs.Glob(os.DirFS(root), pattern)
	if err != nil {
		return err
	}
	var all []kept
	for _, name := range names {
		path := filepath.Join(root, name)
		if info, err := os.Stat(path); err == nil { // Another command may be trimming too.
			all = append(all, kept{info, path})
		}
	}
	slices.SortFunc(all, func(a, b kept) int { return b.ModTime().Compare(a.ModTime()) })
	var size int64
	for i, k := range all {
		size += k.Size()
		if i < most.count && size <= most.bytes {
			continue
		}
		if err := os.Remove(k.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		_ = os.Remove(filepath.Dir(k.path)) // It goes only if it is empty.
	}
	return nil
}
