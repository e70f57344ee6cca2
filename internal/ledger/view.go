package ledger

import (
	"bytes"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// maxValueBytes bounds an entry of an undo record or a checkpoint. The largest is the stake
// changes of a block in which every payment touches three voters.
const maxValueBytes = 64 << 20

// entryBuffer is a writer that encodes each change as an entry. No record has an empty value,
// so that stands for a deletion.
type entryBuffer []byte

func (b *entryBuffer) Set(key, value []byte) {
	*b = codec.AppendBlob(append(append(*b, byte(len(key))), key...), value)
}

func (b *entryBuffer) Delete(key []byte) { b.Set(key, nil) }

func readEntry(r *codec.Reader) (key, value []byte) {
	return r.Take(int(r.Byte())), r.Blob(maxValueBytes)
}

// view is the store at some round: a Moment from near that round, and the records that differ.
type view struct {
	moment  *store.Moment
	differs map[string][]byte // Empty where the record is absent.
}

func newView(moment *store.Moment) *view { return &view{moment, map[string][]byte{}} }

func (v *view) Set(key, value []byte) { v.differs[string(key)] = bytes.Clone(value) }

func (v *view) Delete(key []byte) { v.Set(key, nil) }

// undo takes the view back to round r.
func (v *view) undo(s *store.Store, r base.Round) error {
	return v.moment.Scan(store.Undo.Since(r+1), func(_, record []byte) error {
		in := codec.NewReader(record)
		for in.Len() > 0 {
			key, value := readEntry(in)
			if _, earlier := v.differs[string(key)]; !earlier {
				v.Set(key, value)
			}
		}
		if err := in.Done("an undo record"); err != nil {
			return s.Damaged(err)
		}
		return nil
	})
}

// get returns a copy of a record's value, or nothing.
func (v *view) get(key []byte) ([]byte, error) {
	if value, ok := v.differs[string(key)]; ok {
		return bytes.Clone(value), nil
	}
	value, _, err := v.moment.Get(key)
	return value, err
}

// keysIn returns the keys in a span that differ from the moment, in order.
func (v *view) keysIn(span store.Span) (keys []string) {
	for key := range v.differs {
		if key >= string(span.From) && key < string(span.To) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// scan visits the records of a span in order.
func (v *view) scan(span store.Span, visit func(key, value []byte) error) error {
	keys := v.keysIn(span)
	// catchUp visits the differing records up to limit, and reports whether limit is one.
	catchUp := func(limit []byte) (replaced bool, err error) {
		for ; err == nil && len(keys) > 0 && keys[0] <= string(limit); keys = keys[1:] {
			if value := v.differs[keys[0]]; len(value) > 0 {
				err = visit([]byte(keys[0]), value)
			}
			replaced = keys[0] == string(limit)
		}
		return replaced, err
	}
	scan := func(visit func(key, value []byte) error) error { return v.moment.Scan(span, visit) }
	if store.Table(span.From[0]) == store.Accounts {
		scan = v.moment.ScanAccounts
	}
	err := scan(func(key, value []byte) error {
		if replaced, err := catchUp(key); replaced || err != nil {
			return err
		}
		return visit(key, value)
	})
	if err == nil {
		_, err = catchUp(span.To)
	}
	return err
}

// scanKeys visits the keys of a table to which blocks only add, and only at its end.
func (v *view) scanKeys(span store.Span, visit func(key []byte) error) error {
	err := v.moment.ScanKeys(span, visit)
	for _, key := range v.keysIn(span) {
		if err == nil {
			err = visit([]byte(key))
		}
	}
	return err
}
