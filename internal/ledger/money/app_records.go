package money

import (
	"bytes"
	"fmt"
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// AppKey names an application's record.
func AppKey(id base.AppID) Key { return numberedKey(KindApp, id, nil) }

// BoxKey names a box's record. Without a name it is the start of all the application's.
func BoxKey(id base.AppID, name []byte) Key { return numberedKey(KindBox, id, name) }

// StoreKey names the record of an application's global state, or of its state in an account.
func StoreKey(s avm.Store) Key {
	if s.Local {
		return KindLocals.Key().Address(s.Account).Number(uint64(s.App))
	}
	return numberedKey(KindGlobals, s.App, nil)
}

func numberedKey(kind Kind, id base.AppID, rest []byte) Key {
	var b [1 + 8 + 64]byte
	return Key(append(codec.Append64(append(b[:0], byte(kind)), id), rest...))
}

// A schema's numbers are small, since a call that names larger ones is malformed.
func appendSchema(b []byte, s txn.Schema) []byte { return append(b, byte(s.Uints), byte(s.Bytes)) }

func readSchema(r *codec.Reader) txn.Schema {
	return txn.Schema{Uints: uint64(r.Byte()), Bytes: uint64(r.Byte())}
}

func encodeApp(a *avm.App) []byte {
	b := appendSchema(appendSchema(append([]byte(nil), a.Creator[:]...), a.GlobalSchema), a.LocalSchema)
	b = codec.Append64(append(b, byte(a.ExtraPages)), a.Updates)
	return codec.AppendBlob(codec.AppendBlob(b, a.Approval), a.Clear)
}

// AppOf returns an application, or nil if there is none.
func AppOf(from Records, id base.AppID) (*avm.App, error) {
	a, _, err := readRecord(from, AppKey(id), func(r *codec.Reader) *avm.App {
		a := new(avm.App)
		r.Fill(a.Creator[:])
		a.GlobalSchema, a.LocalSchema, a.ExtraPages, a.Updates = readSchema(r), readSchema(r), uint32(r.Byte()), r.Uint64()
		a.Approval, a.Clear = r.Blob(txn.MaxAppBytes), r.Blob(txn.MaxAppBytes)
		return a
	})
	return a, err
}

// BoxOf returns a box's contents. Its record has one byte more, so that it is never empty.
func BoxOf(from Records, id base.AppID, name []byte) ([]byte, bool, error) {
	value, err := from.Record(BoxKey(id, name))
	if len(value) == 0 {
		return nil, false, err
	}
	return BoxContents(value), true, err
}

// BoxContents returns those in the value of a box's record.
func BoxContents(value []byte) []byte { return value[: len(value)-1 : len(value)-1] }

// Values is the record of a store: its schema, and then its keys in order, each with its value.
type Values []byte

// ValuesOf returns a store, which is empty if it does not exist.
func ValuesOf(from Records, s avm.Store) (Values, error) { return from.Record(StoreKey(s)) }

const (
	schemaBytes = 2
	// uintMark stands where a string has its length.
	uintMark = 0xff
)

func appendEntry(b, key []byte, v avm.Value) []byte {
	if b = append(append(b, byte(len(key))), key...); v.IsBytes() {
		return append(append(b, byte(len(v.Bytes))), v.Bytes...)
	}
	return codec.Append64(append(b, uintMark), v.Uint)
}

func readEntry(r *codec.Reader) (key []byte, v avm.Value) {
	key = r.Take(int(r.Byte()))
	if n := r.Byte(); n != uintMark {
		return key, avm.Bytes(r.Take(int(n)))
	}
	return key, avm.Uint(r.Uint64())
}

// Schema returns how many values the store may hold.
func (s Values) Schema() txn.Schema { return readSchema(codec.NewReader(s)) }

// All yields the keys in order.
func (s Values) All() iter.Seq2[[]byte, avm.Value] {
	return func(yield func([]byte, avm.Value) bool) {
		for r := codec.NewReader(s[min(schemaBytes, len(s)):]); r.Len() > 0; {
			if !yield(readEntry(r)) {
				return
			}
		}
	}
}

// Get returns the value of a key.
func (s Values) Get(key []byte) (avm.Value, bool) {
	for k, v := range s.All() {
		if bytes.Equal(k, key) {
			return v, true
		}
	}
	return avm.Value{}, false
}

// with returns a copy in which a key has a value, or none if v is nil.
func (s Values) with(key []byte, v *avm.Value) (Values, error) {
	out := append(make(Values, 0, len(s)+len(key)+10), s[:schemaBytes]...)
	var used txn.Schema
	add := func(key []byte, v avm.Value) {
		if out = appendEntry(out, key, v); v.IsBytes() {
			used.Bytes++
		} else {
			used.Uints++
		}
	}
	for k, old := range s.All() {
		order := bytes.Compare(k, key)
		if order >= 0 && v != nil {
			add(key, *v)
			v = nil
		}
		if order != 0 {
			add(k, old)
		}
	}
	if v != nil {
		add(key, *v)
	}
	switch limit := s.Schema(); {
	case used.Uints > limit.Uints:
		return nil, fmt.Errorf("store integer count %d exceeds schema integer count %d", used.Uints, limit.Uints)
	case used.Bytes > limit.Bytes:
		return nil, fmt.Errorf("store bytes count %d exceeds schema bytes count %d", used.Bytes, limit.Bytes)
	}
	return out, nil
}
