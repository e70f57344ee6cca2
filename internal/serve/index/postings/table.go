package postings

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Shape is what tells one table from another.
type Shape struct {
	Letter store.Table
	// KeyBytes is the most that a key has, up to MaxKeyBytes.
	KeyBytes int
	// RunEntries is the most that a merge makes.
	RunEntries uint64
}

// Table is safe for one goroutine that adds, one that merges, and any that read.
type Table struct {
	Shape
	store *store.Store
	added chan struct{}
	floor atomic.Uint64 // A Place. Merges drop what is before it.

	mu     sync.Mutex // Held while the contents are written.
	all    contents
	nextID runID
}

type runID uint64

// run is the entries of the places from first to last.
type run struct {
	id          runID
	first, last Place
	entries     uint64
}

const runBytes = 4 * 8

// contents lists a table's runs, oldest first. They have all the entries of the rounds before end.
type contents struct {
	end  base.Round
	runs []run
}

func (t *Table) contentsKey() []byte    { return t.runKey(0) }
func (t *Table) runKey(id runID) []byte { return codec.Append64(t.Letter.Key(nil), id) }

func (c *contents) encode() []byte {
	b := codec.AppendCount(codec.Append64(nil, c.end), len(c.runs))
	for _, r := range c.runs {
		b = codec.Append64(b, r.id)
		b = codec.Append64(b, r.first)
		b = codec.Append64(b, r.last)
		b = codec.Append64(b, r.entries)
	}
	return b
}

func (c *contents) decode(value []byte) error {
	in := codec.NewReader(value)
	c.end = base.Round(in.Uint64())
	c.runs = make([]run, in.Count(len(value), runBytes))
	for i := range c.runs {
		r := &c.runs[i]
		r.id = runID(in.Uint64())
		r.first = Place(in.Uint64())
		r.last = Place(in.Uint64())
		r.entries = in.Uint64()
	}
	return in.Done("the runs of the index")
}

// Open returns a table, which is empty if the store has none.
func Open(s *store.Store, shape Shape) (*Table, error) {
	t := &Table{Shape: shape, store: s, added: make(chan struct{}, 1), nextID: 1}
	if _, err := s.View(t.contentsKey(), t.all.decode); err != nil {
		return nil, err
	}
	return t, t.removeStrays()
}

// removeStrays deletes the pages of any run that a stop kept from being listed.
func (t *Table) removeStrays() error {
	b := t.store.NewBatch()
	for {
		var id runID
		rest := store.Span{From: t.runKey(t.nextID), To: t.Letter.All().To}
		err := t.store.WalkKeys(rest, false, func(key []byte) bool {
			id = runID(codec.NewReader(key[1:]).Uint64())
			return false
		})
		if err != nil {
			return err
		} else if id == 0 {
			return t.store.WriteUnsynced(b)
		}
		if !slices.ContainsFunc(t.all.runs, func(r run) bool { return r.id == id }) {
			b.DeleteSpan(store.Span{From: t.runKey(id), To: t.runKey(id + 1)})
		}
		t.nextID = id + 1
	}
}

func (t *Table) newRun(origin Place) *runWriter {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.nextID++
	return &runWriter{table: t, to: t.store.NewBulk(), run: run{id: t.nextID - 1}, origin: origin}
}

// Add stores a batch, which has the entries of some rounds before end, and empties it. It is not synced.
// It leaves out rounds that the table has already, so after a crash they may be added again.
func (t *Table) Add(b *Batch, end base.Round) error {
	defer b.reset()
	if b.Len() == 0 {
		return nil
	}
	w, known := t.newRun(b.items[0].place), At(t.contents().end, 0)
	for e := range b.sorted {
		if e.place >= known {
			w.add(e)
		}
	}
	made := w.finish()
	if err := w.to.Flush(); err != nil || made.entries == 0 {
		return err
	}
	err := t.change(t.store.NewBatch(), func(c *contents) { c.end, c.runs = end, append(c.runs, made) })
	t.wake()
	return err
}

func (t *Table) contents() contents {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.all
}

// change writes other contents together with a batch.
func (t *Table) change(b *store.Batch, edit func(*contents)) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.all.runs = slices.Clone(t.all.runs)
	edit(&t.all)
	b.Set(t.contentsKey(), t.all.encode())
	if err := t.store.WriteUnsynced(b); err != nil {
		return fmt.Errorf("writing the index: %w", err)
	}
	return nil
}

func (t *Table) wake() {
	select {
	case t.added <- struct{}{}:
	default:
	}
}

// Forget lets the entries before a round go. Until they have, searches may still find them.
func (t *Table) Forget(first base.Round) {
	t.floor.Store(uint64(At(first, 0)))
	t.wake()
}
