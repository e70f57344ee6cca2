package accounts

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	// A page is a checksum, the length of its entries, those entries and padding.
	pageBytes     = 1024
	pageHeadBytes = 4 + 2
	// scanPages is how many pages a cursor reads at once.
	scanPages = 64
	// prefixBytes is how much of each page's first address stays in memory.
	prefixBytes = 8

	// RunSuffix ends the name of each file.
	RunSuffix = ".accounts"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// pageSum starts from the page's number, so that a page in the wrong place fails it.
func pageSum(page []byte, number int) uint32 {
	return crc32.Update(uint32(number), castagnoli, page[4:])
}

// runInfo is a run's line in the manifest.
type runInfo struct {
	Number, Entries    uint64
	Pages, FilterBytes uint32
	TailSum            uint32 // Of what follows the pages: their prefixes, and the filter.
}

func (i runInfo) name() string { return fmt.Sprintf("%06d%s", i.Number, RunSuffix) }

func (i runInfo) fault(cause error) error { return fmt.Errorf("file %s: %w", i.name(), cause) }

// run is a file of entries in order. It never changes.
type run struct {
	runInfo
	file     vfs.File
	prefixes []byte
	filter   filter
	users    atomic.Int32
}

func openRun(fs vfs.FS, dir string, info runInfo) (*run, error) {
	file, err := fs.Open(fs.PathJoin(dir, info.name()), vfs.RandomReadsOption)
	if err != nil {
		return nil, info.fault(err)
	}
	r := &run{runInfo: info, file: file}
	r.users.Store(1)
	if err := r.readTail(); err != nil {
		r.release()
		return nil, info.fault(err)
	}
	return r, nil
}

func (r *run) readTail() error {
	stat, err := r.file.Stat()
	if err != nil {
		return err
	}
	start, split := int64(r.Pages)*pageBytes, int64(r.Pages)*prefixBytes
	if want := start + split + int64(r.FilterBytes); stat.Size() != want {
		return fmt.Errorf("it has %d bytes, not %d", stat.Size(), want)
	}
	tail := make([]byte, stat.Size()-start)
	if _, err := r.file.ReadAt(tail, start); err != nil {
		return err
	}
	if crc32.Checksum(tail, castagnoli) != r.TailSum {
		return errors.New("its index fails its checksum")
	}
	r.prefixes, r.filter = tail[:split], tail[split:]
	return nil
}

// release closes the file after its last user.
func (r *run) release() {
	if r.users.Add(-1) == 0 {
		_ = r.file.Close() // It was only read.
	}
}

// read fills a buffer with pages, from the given one on.
func (r *run) read(pages []byte, first int) error {
	if _, err := r.file.ReadAt(pages, int64(first)*pageBytes); err != nil {
		return r.fault(err)
	}
	return nil
}

func (r *run) entriesOf(page []byte, number int) ([]byte, error) {
	size := int(binary.BigEndian.Uint16(page[4:]))
	if binary.BigEndian.Uint32(page) != pageSum(page, number) || size == 0 || size > pageBytes-pageHeadBytes {
		return nil, r.fault(fmt.Errorf("page %d fails its checksum", number))
	}
	entries := page[pageHeadBytes:][:size]
	if err := checkEntries(entries); err != nil {
		return nil, r.fault(fmt.Errorf("page %d: %w", number, err))
	}
	return entries, nil
}

func (r *run) sorted() cursor {
	buffer := make([]byte, min(scanPages, r.Pages)*pageBytes)
	var entries []byte
	number := 0
	return func() (e entry, err error) {
		if len(entries) == 0 {
			left := int(r.Pages) - number
			if left == 0 {
				return nil, nil
			}
			if number%scanPages == 0 {
				if err := r.read(buffer[:min(scanPages, left)*pageBytes], number); err != nil {
					return nil, err
				}
			}
			if entries, err = r.entriesOf(buffer[number%scanPages*pageBytes:][:pageBytes], number); err != nil {
				return nil, err
			}
			number++
		}
		e = firstEntry(entries)
		entries = entries[len(e):]
		return e, nil
	}
}
