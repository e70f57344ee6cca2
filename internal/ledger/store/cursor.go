package store

import "github.com/cockroachdb/pebble/v2"

// Cursor reads a span as it was at one moment. It is for one goroutine, and the store does not close until it has.
type Cursor struct {
	store *Store
	it    *pebble.Iterator
}

// NewCursor returns one that must be closed.
func (s *Store) NewCursor(span Span) (*Cursor, error) {
	if err := s.enter(); err != nil {
		return nil, err
	}
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: span.From, UpperBound: span.To})
	if err != nil {
		s.users.Done()
		return nil, s.explain(err)
	}
	return &Cursor{store: s, it: it}, nil
}

// Seek returns the first key from one on, or nil, and its value. Both are good until the next call.
func (c *Cursor) Seek(from []byte) (key, value []byte, err error) {
	if !c.it.SeekGE(from) {
		return nil, nil, c.store.explain(c.it.Error())
	}
	value, err = c.it.ValueAndErr()
	return c.it.Key(), value, c.store.explain(err)
}

// Close lets go of the moment.
func (c *Cursor) Close() {
	_ = c.it.Close() // Seek has returned any failure.
	c.store.users.Done()
}
