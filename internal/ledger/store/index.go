package store

import "github.com/cockroachdb/pebble/v2"

// The tables of the index. docs/formats/index.md specifies them.
const (
	IndexBlocks Table = 'B'
	IndexEvents Table = 'E'
	IndexLists  Table = 'L'
	IndexMeta   Table = 'M'
	IndexNotes  Table = 'N'
	IndexInner  Table = 'X'
)

// WholeIndex spans the index of any version, which has the capital letters.
func WholeIndex() Span { return Span{From: []byte{'A'}, To: []byte{'Z' + 1}} }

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
