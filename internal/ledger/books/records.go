package books

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base/codec"
)

// Records reads records: a state's, or a draft's as they are so far.
type Records interface {
	Record(Key) ([]byte, error)
}

// Listed is the value of a record that only lists something under a second key. Do not change it.
var Listed = []byte{1}

// ReadRecord decodes a whole record, if there is one.
func ReadRecord[V any](from Records, key Key, read func(*codec.Reader) V) (v V, found bool, err error) {
	value, err := from.Record(key)
	if err != nil || len(value) == 0 {
		return v, false, err
	}
	r := codec.NewReader(value)
	v = read(r)
	if err := r.Done("its value"); err != nil {
		return v, false, fmt.Errorf("record %x: %w", key, err)
	}
	return v, true, nil
}

// Counter counts transactions, inner ones too. What a transaction creates takes its count as its ID.
type Counter uint64

// firstCount keeps IDs apart from the small numbers by which programs name a call's references.
const firstCount Counter = 1000

// CounterOf returns the count so far. Only rules with assets count.
func CounterOf(from Records) (Counter, error) {
	n, _, err := ReadRecord(from, KindCounter.Key(), (*codec.Reader).Uint64)
	return max(Counter(n), firstCount), err
}
