package postings

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// pageBytes is the size from which a page takes no more entries.
const pageBytes = 4000

// lastKey is after every key. It names each run's last page, so that a search for a page never leaves its run.
var lastKey = bytes.Repeat([]byte{0xff}, MaxKeyBytes)

// pageKey names the page that ends with an entry.
func (t *Table) pageKey(id runID, last *entry) []byte {
	var padded [MaxKeyBytes]byte
	copy(padded[:], last.key)
	key := append(t.runKey(id), padded[:t.KeyBytes]...)
	return codec.Append64(key, last.place)
}

// runWriter turns sorted entries into pages.
type runWriter struct {
	table *Table
	to    *store.Bulk
	run   run
	// origin is no later than any place, and each key's first counts from it.
	origin Place

	page   []byte
	last   entry  // The last that was added.
	shared int    // The bytes that its key has in common with the one before it on the page.
	places []byte // Those of its key that are not on the page yet.
}

func (w *runWriter) add(e *entry) {
	sameKey := w.run.entries > 0 && bytes.Equal(e.key, w.last.key)
	if sameKey && e.place == w.last.place {
		return
	}
	if w.run.entries == 0 {
		w.run.first, w.run.last = e.place, e.place
		w.beginPage()
	}
	if len(w.page)+len(w.places) >= pageBytes {
		w.endPage(&w.last)
		w.beginPage()
	}
	if sameKey && len(w.places) > 0 {
		w.places = codec.AppendVarying(w.places, e.place-w.last.place)
		w.last.place = e.place
	} else {
		w.endKey()
		w.shared = commonBytes(e.key, w.last.key)
		w.places = codec.AppendVarying(w.places, e.place-w.origin)
		w.last.set(e)
	}
	w.run.entries++
	w.run.first, w.run.last = min(w.run.first, e.place), max(w.run.last, e.place)
}

func commonBytes(a, b []byte) (n int) {
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

// beginPage starts with the last entry of the page before, which a search backwards goes on from.
func (w *runWriter) beginPage() {
	w.page = codec.AppendVarying(w.page[:0], w.origin)
	w.page = codec.AppendBool(w.page, w.run.entries > 0)
	w.page = append(append(w.page, byte(len(w.last.key))), w.last.key...)
	w.page = codec.AppendVarying(w.page, w.last.place)
}

func (w *runWriter) endKey() {
	if len(w.places) == 0 {
		return
	}
	rest := w.last.key[w.shared:]
	w.page = append(append(w.page, byte(w.shared), byte(len(rest))), rest...)
	w.page = append(codec.AppendVarying(w.page, uint64(len(w.places))), w.places...)
	w.places = w.places[:0]
}

func (w *runWriter) endPage(name *entry) {
	w.endKey()
	w.to.Set(w.table.pageKey(w.run.id, name), w.page)
}

// finish returns the run, which has no page if it has no entries.
func (w *runWriter) finish() run {
	if w.run.entries > 0 {
		w.endPage(&entry{key: lastKey, place: End})
	}
	return w.run
}

// page is some of a run's entries: those after before, up to and with last.
type page struct {
	before, last entry
	isFirst      bool
	origin       Place
	body         []byte
	name         []byte // Its key in the store.
}

var errBadPage = errors.New("a page of the index is malformed")

func (t *Table) decodePage(key, value []byte) (*page, error) {
	p, in := &page{name: bytes.Clone(key)}, codec.NewReader(bytes.Clone(value))
	p.origin = Place(in.Varying(codec.Any))
	p.isFirst = !in.Bool()
	p.before.key = in.Take(int(in.Byte()))
	p.before.place = Place(in.Varying(codec.Any))
	p.body = in.Take(in.Len())

	name := codec.NewReader(p.name)
	name.Take(len(t.runKey(0)))
	p.last.key = trimKey(name.Take(t.KeyBytes))
	p.last.place = Place(name.Uint64())
	if in.Err() != nil || name.Done("") != nil {
		return nil, errBadPage
	}
	return p, nil
}

func (p *page) isLast() bool { return p.last.place == End }

// covers reports whether the first entry from e on, if the run has one, is on this page.
func (p *page) covers(e *entry) bool {
	return (p.isFirst || p.before.compare(e) < 0) && e.compare(&p.last) <= 0
}

// pageReader goes through a page a key at a time.
type pageReader struct {
	key    []byte
	places []byte
	place  Place
	origin Place
	rest   []byte
	isBad  bool
}

func (r *pageReader) begin(p *page) {
	*r = pageReader{key: append(r.key[:0], p.before.key...), origin: p.origin, rest: p.body}
}

func (r *pageReader) nextKey() bool {
	if len(r.rest) == 0 {
		return false
	}
	if len(r.rest) < 2 || int(r.rest[0]) > len(r.key) || 2+int(r.rest[1]) > len(r.rest) {
		r.isBad = true
		return false
	}
	end := 2 + int(r.rest[1])
	r.key = append(r.key[:r.rest[0]], r.rest[2:end]...)
	size, n := binary.Uvarint(r.rest[end:])
	if n <= 0 || size > uint64(len(r.rest)-end-n) {
		r.isBad = true
		return false
	}
	r.places, r.rest = r.rest[end+n:][:size], r.rest[end+n:][size:]
	r.place = r.origin
	return true
}

func (r *pageReader) nextPlace() bool {
	step, n := binary.Uvarint(r.places)
	if n <= 0 {
		r.isBad = r.isBad || len(r.places) > 0
		return false
	}
	r.place, r.places = r.place+Place(step), r.places[n:]
	return true
}
