package postings

import (
	"bytes"
	"cmp"

	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Reader is a table as it was at one moment. It is for one goroutine, and keeps its first error:
// from then on its lists are empty, so check Err before trusting that one has ended.
type Reader struct {
	table  *Table
	cursor *store.Cursor
	runs   []run
	latest map[runID]*page // The last that was read of each run.
	err    error
}

// NewReader returns one that must be closed.
func (t *Table) NewReader() (*Reader, error) {
	cursor, err := t.store.NewCursor(t.Letter.All())
	if err != nil {
		return nil, err
	}
	var all contents
	key, value, err := cursor.Seek(t.contentsKey())
	if err == nil && bytes.Equal(key, t.contentsKey()) {
		err = all.decode(value)
	}
	if err != nil {
		cursor.Close()
		return nil, err
	}
	return &Reader{table: t, cursor: cursor, runs: all.runs, latest: map[runID]*page{}}, nil
}

// Close lets go of the moment.
func (r *Reader) Close() { r.cursor.Close() }

// Err returns the first failure.
func (r *Reader) Err() error { return r.err }

func (r *Reader) damaged() { r.err = cmp.Or(r.err, r.table.store.Damaged(errBadPage)) }

// pageOf returns the page of a run that covers an entry, or nil after a failure.
func (r *Reader) pageOf(in run, e *entry) *page {
	if r.err != nil {
		return nil
	}
	if p := r.latest[in.id]; p != nil && p.covers(e) {
		return p
	}
	key, value, err := r.cursor.Seek(r.table.pageKey(in.id, e))
	if err != nil {
		r.err = err
		return nil
	}
	p, err := r.table.decodePage(key, value)
	if err != nil || !bytes.HasPrefix(key, r.table.runKey(in.id)) {
		r.damaged()
		return nil
	}
	r.latest[in.id] = p
	return p
}

// scanner goes through a run a key at a time. A key whose places fill several pages comes once for each.
type scanner struct {
	pageReader
	reader *Reader
	run    run
	page   *page
	onPage func(*page)
}

// scan starts at the page that covers a key. onPage, unless it is nil, sees each page.
func (r *Reader) scan(in run, from []byte, onPage func(*page)) *scanner {
	s := &scanner{reader: r, run: in, onPage: onPage}
	s.turnTo(&entry{key: from})
	return s
}

func (s *scanner) turnTo(e *entry) {
	s.page = s.reader.pageOf(s.run, e)
	if s.page == nil {
		return
	}
	s.begin(s.page)
	if s.onPage != nil {
		s.onPage(s.page)
	}
}

func (s *scanner) nextKey() bool {
	for s.page != nil {
		found := s.pageReader.nextKey()
		switch {
		case s.isBad:
			s.reader.damaged()
			return false
		case found:
			return true
		case s.page.isLast():
			return false
		}
		s.turnTo(&entry{key: s.page.last.key, place: s.page.last.place + 1})
	}
	return false
}
