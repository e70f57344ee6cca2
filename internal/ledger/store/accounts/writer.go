package accounts

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// syncPages is the most that is written between syncs, since a vote's own sync may have to wait for them.
const syncPages = 4096

// runWriter makes a run from entries in order.
type runWriter struct {
	ctx      context.Context
	info     runInfo
	file     vfs.File
	out      *bufio.Writer
	page     []byte
	prefixes []byte
	hashes   []filterHash // Of the page's entries.
	filter   filter
}

func newRunWriter(ctx context.Context, fs vfs.FS, dir string, number uint64, f filter) (w *runWriter, err error) {
	w = &runWriter{ctx: ctx, info: runInfo{Number: number}, filter: f, page: make([]byte, pageHeadBytes, pageBytes)}
	w.file, err = fs.Create(fs.PathJoin(dir, w.info.name()), vfs.WriteCategoryUnspecified)
	w.out = bufio.NewWriterSize(w.file, scanPages*pageBytes)
	return w, err
}

func (w *runWriter) add(e entry) error {
	if len(w.page)+len(e) > pageBytes {
		if err := w.endPage(); err != nil {
			return err
		}
	}
	if len(w.filter) > 0 {
		w.hashes = append(w.hashes, filterHashOf(e.address()))
	}
	w.page = append(w.page, e...)
	w.info.Entries++
	return nil
}

func (w *runWriter) endPage() error {
	for _, hash := range w.hashes {
		w.filter.add(hash)
	}
	w.hashes = w.hashes[:0]
	used, page := len(w.page), w.page[:pageBytes]
	clear(page[used:])
	binary.BigEndian.PutUint16(page[4:], uint16(used-pageHeadBytes))
	binary.BigEndian.PutUint32(page, pageSum(page, int(w.info.Pages)))
	w.prefixes, w.page = append(w.prefixes, page[pageHeadBytes:][:prefixBytes]...), page[:pageHeadBytes]
	if _, err := w.out.Write(page); err != nil {
		return err
	}
	w.info.Pages++
	if w.info.Pages%syncPages == 0 {
		return errors.Join(w.file.SyncData(), w.ctx.Err())
	}
	return nil
}

// finish writes the rest, and syncs the file but not its folder.
func (w *runWriter) finish() error {
	if len(w.page) > pageHeadBytes {
		if err := w.endPage(); err != nil {
			return err
		}
	}
	tail := append(w.prefixes, w.filter...)
	w.info.FilterBytes, w.info.TailSum = uint32(len(w.filter)), crc32.Checksum(tail, castagnoli)
	_, _ = w.out.Write(tail) // Flush returns the error.
	return errors.Join(w.out.Flush(), w.file.Sync())
}
