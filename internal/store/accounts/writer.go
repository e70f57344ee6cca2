package accounts

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/cockroachdb/pebble/v2"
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
	filter   pebble.FilterWriter // Nil for none.
}

func newRunWriter(ctx context.Context, fs vfs.FS, dir string, number uint64, filtered bool) (w *runWriter, err error) {
	w = &runWriter{ctx: ctx, info: runInfo{Number: number}, page: make([]byte, pageHeadBytes, pageBytes)}
	if filtered {
		w.filter = filterPolicy.NewWriter(pebble.TableFilter)
	}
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
	if w.filter != nil {
		w.filter.AddKey(e.address()[:])
	}
	w.page = append(w.page, e...)
	w.info.Entries++
	return nil
}

func (w *runWriter) endPage() error {
	used, page := len(w.page), w.page[:pageBytes]
	clear(page[used:])
	binary.BigEndian.PutUint16(page[4:], uint16(used-pageHeadBytes))
	binary.BigEndian.PutUint32(page, pageSum(page, int(w.info.Pages)))
	w.prefixes, w.page = append(w.prefixes, page[pageHeadBytes:][:prefixBytes]...), page[:pageHeadBytes]
	if _, err := w.out.Write(page); err != nil {
		return err
	}
	if w.info.Pages++; w.info.Pages%syncPages == 0 {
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
	tail := w.prefixes
	if w.filter != nil {
		tail = w.filter.Finish(tail)
	}
	w.info.FilterBytes, w.info.TailSum = uint32(len(tail)-len(w.prefixes)), crc32.Checksum(tail, castagnoli)
	_, _ = w.out.Write(tail) // Flush returns the error.
	return errors.Join(w.out.Flush(), w.file.Sync())
}
