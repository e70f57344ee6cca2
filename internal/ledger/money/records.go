package money

import (
	"encoding/binary"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// Key names a record: a piece of the state that is not an account. Its first byte is its Kind.
// A record's value is never empty, so an empty one stands for none. Nobody changes a value in place.
type Key string

// MaxKeyBytes is what an entry of a checkpoint has room for.
const MaxKeyBytes = 254

// Kind is the first byte of a Key. All are listed here, so that none is used twice.
type Kind byte

// The kinds, with what follows them in the key.
const (
	KindAsset      Kind = 'a' // Asset.
	KindBox        Kind = 'b' // Application, name.
	KindCreated    Kind = 'c' // Creator, asset.
	KindGlobals    Kind = 'g' // Application.
	KindHolding    Kind = 'h' // Holder, asset.
	KindOptedIn    Kind = 'i' // Application, account.
	KindCreatedApp Kind = 'k' // Creator, application.
	KindLocals     Kind = 'l' // Account, application.
	KindCounter    Kind = 'n'
	KindHolder     Kind = 'o' // Asset, holder.
	KindApp        Kind = 'p' // Application.
	KindBlock      Kind = 'r' // Round, modulo avm.BlockWindow.
	KindUsage      Kind = 'u' // Account.
)

// Key returns the start of all keys of the kind.
func (k Kind) Key() Key { return Key([]byte{byte(k)}) }

// Address returns k followed by an address.
func (k Key) Address(a base.Address) Key { return k + Key(a[:]) }

// Number returns k followed by a number, so that keys sort by it.
func (k Key) Number(n uint64) Key {
	var b [8]byte
	binary.BigEndian.PutUint64(b[:], n)
	return k + Key(b[:])
}

// LastNumber returns the number with which k ends.
func (k Key) LastNumber() uint64 { return binary.BigEndian.Uint64([]byte(k[len(k)-8:])) }

// LastAddress returns the address with which k ends.
func (k Key) LastAddress() base.Address { return base.Address([]byte(k[len(k)-len(base.Address{}):])) }

// marked is the value of a record that only lists something under a second key.
var marked = []byte{1}

// Records reads records: a state's, or an evaluator's as they are so far.
type Records interface {
	Record(Key) ([]byte, error)
}

// readRecord decodes a whole record, if there is one.
func readRecord[V any](from Records, key Key, read func(*codec.Reader) V) (v V, found bool, err error) {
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

// RecordChange is what a block does to a record.
type RecordChange struct {
	Key Key
	Change[[]byte]
}

// recordSet holds the records that a block writes, in the order in which it first does.
type recordSet struct {
	list   []RecordChange
	places map[Key]int32
}

func (s *recordSet) truncate(n int) {
	for i := range s.list[n:] {
		delete(s.places, s.list[n+i].Key)
	}
	clear(s.list[n:])
	s.list = s.list[:n]
}

// Record returns the block's change to a record, if it wrote it.
func (d *Delta) Record(key Key) (Change[[]byte], bool) {
	if i, ok := d.records.places[key]; ok {
		return d.records.list[i].Change, true
	}
	return Change[[]byte]{}, false
}

// Records returns the records that the block wrote. Do not change them.
func (d *Delta) Records() []RecordChange { return d.records.list }

// Record implements Records.
func (e *Evaluator) Record(key Key) ([]byte, error) {
	if c, ok := e.delta.Record(key); ok {
		return c.After, nil
	}
	return e.source.Record(key)
}

// setRecord keeps value. An empty one deletes the record.
func (e *Evaluator) setRecord(key Key, value []byte) error {
	place, err := e.recordPlace(key)
	if err == nil {
		e.setRecordAt(place, value)
	}
	return err
}

// recordPlace returns where a record is in the delta, and reads it in if it is not.
func (e *Evaluator) recordPlace(key Key) (int32, error) {
	s := &e.delta.records
	if i, ok := s.places[key]; ok {
		return i, nil
	}
	before, err := e.source.Record(key)
	if err != nil {
		return 0, err
	}
	if s.places == nil {
		s.places = map[Key]int32{}
	}
	s.places[key], s.list = int32(len(s.list)), append(s.list, RecordChange{key, Change[[]byte]{before, before}})
	return int32(len(s.list) - 1), nil
}

func (e *Evaluator) setRecordAt(place int32, value []byte) {
	c := &e.delta.records.list[place]
	e.rewritten, c.After = append(e.rewritten, rewrite{place, c.After}), value
}

// Counter counts transactions, inner ones too. What a transaction creates takes its count as its ID.
type Counter uint64

// firstCount keeps IDs apart from the small numbers by which programs name a call's references.
const firstCount Counter = 1000

// CounterOf returns the count so far. Only rules with assets count.
func CounterOf(from Records) (Counter, error) {
	n, _, err := readRecord(from, KindCounter.Key(), (*codec.Reader).Uint64)
	return max(Counter(n), firstCount), err
}
