package store

import "github.com/cockroachdb/pebble/v2"

// The tables of the optional index, which has the capital letters. docs/formats/index.md specifies them.
const (
	IndexAccounts Table = 'A'
	IndexBlocks   Table = 'B'
	IndexApps     Table = 'C'
	IndexCreators Table = 'D' // Only before version 3.
	IndexEvents   Table = 'E'
	IndexFees     Table = 'F'
	IndexIDs      Table = 'I'
	IndexMeta     Table = 'M'
	IndexPayouts  Table = 'O'
	IndexPayments Table = 'P'
	IndexAssets   Table = 'S'
)

// WalkKeys visits a span's keys, from its end if backwards, while visit returns true.
// A key is good only until visit returns.
func (s *Store) WalkKeys(span Span, backwards bool, visit func(key []byte) bool) error {
	if string(span.From) >= string(span.To) {
		return nil
	}
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.Done()
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: span.From, UpperBound: span.To})
	if err != nil {
		return s.explain(err)
	}
	start, step := it.First, it.Next
	if backwards {
		start, step = it.Last, it.Prev
	}
	for valid := start(); valid && visit(it.Key()); {
		valid = step()
	}
	return s.explain(it.Close())
}
