// Package image saves a store as it is at one instant, without closing it and without copying a byte.
//
// A store's files only ever grow. So an image is a link to each, and the length that it had: what a killed process
// would have left, from which a store recovers. Images share their links.
package image

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Image lists a store's files.
type Image []File

// File is the start of a file on a Shelf.
type File struct {
	Name string `json:"name"`
	// Kept is its name on the shelf. An empty file has none.
	Kept string `json:"kept,omitempty"`
	Size int64  `json:"size,omitempty"`
}

// IsValid reports whether an image that was read from a file stays within its folders.
func (im Image) IsValid() bool {
	isPlain := func(name string) bool { return filepath.IsLocal(name) && filepath.Base(name) == name }
	isOdd := func(f File) bool { return !isPlain(f.Name) || f.Size < 0 || f.Kept != "" && !isPlain(f.Kept) }
	return len(im) > 0 && !slices.ContainsFunc(im, isOdd)
}

// Shelf keeps the files of one store's images. It is for one goroutine at a time.
type Shelf struct {
	store store.Folder
	disk  *Disk
	dir   string
	kept  map[string]*keptFile
	// latest is held too, so that the next image finds most of its links made.
	latest Image
}

type keptFile struct {
	images int
	info   fs.FileInfo // Nil until it is needed.
}

// Open returns the shelf in dir, for a store on a disk. It deletes the files that none of the images needs.
func Open(dir, storeDir string, disk *Disk, images []Image) (*Shelf, error) {
	s := &Shelf{store: store.Folder{FS: disk, Path: storeDir}, disk: disk, dir: dir, kept: map[string]*keptFile{}}
	s.Hold(images...)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if s.kept[entry.Name()] == nil {
			s.discard(entry.Name())
		}
	}
	return s, err
}

func (s *Shelf) path(kept string) string { return filepath.Join(s.dir, kept) }

// discard may fail on Windows, while the store has the file open. Then the next Open does it.
func (s *Shelf) discard(kept string) { _ = os.Remove(s.path(kept)) }

// Hold keeps the files of images until one more Release.
func (s *Shelf) Hold(images ...Image) {
	for _, f := range slices.Concat(images...) {
		if f.Kept == "" {
			continue
		} else if s.kept[f.Kept] == nil {
			s.kept[f.Kept] = new(keptFile)
		}
		s.kept[f.Kept].images++
	}
}

// Release gives up images, and frees the files that only they need.
func (s *Shelf) Release(images ...Image) {
	for _, f := range slices.Concat(images...) {
		if k := s.kept[f.Kept]; k != nil && k.images > 1 {
			k.images--
		} else if k != nil {
			delete(s.kept, f.Kept)
			s.discard(f.Kept)
		}
	}
}

func (s *Shelf) setLatest(im Image) {
	s.Hold(im)
	s.Release(s.latest)
	s.latest = im
}

// Close frees the files that no image needs.
func (s *Shelf) Close() { s.setLatest(nil) }

// Take returns an image of the store, which has all the synced writes that have returned. The caller holds it.
func (s *Shelf) Take() (Image, error) {
	im, err := s.linkAll()
	s.Hold(im)
	if err != nil {
		s.Release(im)
		return nil, err
	}
	s.setLatest(im)
	return im, nil
}

// linkAll returns what it has linked, also with an error.
func (s *Shelf) linkAll() (im Image, _ error) {
	linked := make(map[string]string, len(s.latest))
	for _, f := range s.latest {
		linked[f.Name] = f.Kept
	}
	s.disk.still.Lock()
	defer s.disk.still.Unlock()
	entries, err := os.ReadDir(s.store.Path)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if entry.IsDir() || !store.IsCopied(entry.Name()) {
			continue
		}
		f, err := s.link(entry.Name(), linked[entry.Name()])
		if err != nil {
			return im, err
		}
		im = append(im, f)
	}
	return im, nil
}

// link puts one of the store's files on the shelf, unless it is there as kept.
func (s *Shelf) link(name, kept string) (File, error) {
	path := filepath.Join(s.store.Path, name)
	info, err := os.Stat(path)
	if err != nil || info.Size() == 0 {
		return File{Name: name}, err
	}
	f := File{Name: name, Kept: kept, Size: info.Size()}
	if k := s.kept[kept]; k != nil {
		if k.info == nil {
			k.info, _ = os.Stat(s.path(kept)) // If it is gone, it is linked again.
		}
		if os.SameFile(k.info, info) {
			return f, nil
		}
	}
	f.Kept = rand.Text()[:16] + "-" + name
	return f, linkOrCopy(path, s.path(f.Kept), f.Size)
}

// Restore replaces the store, which is closed, with an image. If that is cut short, one of the two is left whole.
func (s *Shelf) Restore(im Image) error {
	next := s.store.Successor()
	if err := errors.Join(next.Remove(), os.MkdirAll(next.Path, 0o700)); err != nil {
		return err
	}
	for _, f := range im {
		var err error
		switch to := filepath.Join(next.Path, f.Name); {
		case f.Kept == "":
			err = os.WriteFile(to, nil, 0o600)
		case store.IsSealed(f.Name): // If it has grown since, the store knows nothing of the rest.
			err = linkOrCopy(s.path(f.Kept), to, f.Size)
		default:
			err = copyStart(s.path(f.Kept), to, f.Size)
		}
		if err != nil {
			return err
		}
	}
	if err := s.store.Replace(); err != nil {
		return err
	}
	s.setLatest(im)
	return nil
}

// Tidy removes what Restore has left, wherever that was cut short. The store has been opened since.
func (s *Shelf) Tidy() error {
	return errors.Join(s.store.Successor().Remove(), s.store.Predecessor().Remove())
}

// linkOrCopy copies on a file system that has no links.
func linkOrCopy(from, to string, size int64) error {
	if os.Link(from, to) == nil {
		return nil
	}
	return copyStart(from, to, size)
}

func copyStart(from, to string, size int64) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if _, err = io.CopyN(target, source, size); errors.Is(err, io.EOF) {
		err = &fs.PathError{Op: "copy", Path: from, Err: io.ErrUnexpectedEOF}
	}
	return errors.Join(err, target.Close())
}
