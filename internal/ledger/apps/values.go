package apps

import (
	"bytes"
	"fmt"
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Values is the record of a store: its schema, and then its keys in order, each with its value.
type Values []byte

// ValuesOf returns a store, which is empty if it does not exist.
func ValuesOf(from books.Records, s avm.Store) (Values, error) { return from.Record(StoreKey(s)) }

const (
	schemaBytes = 2
	// uintMark stands where a string has its length.
	uintMark = 0xff
)

func appendEntry(b, key []byte, v avm.Value) []byte {
	b = append(b, byte(len(key)))
	b = append(b, key...)
	if v.IsBytes() {
		b = append(b, byte(len(v.Bytes)))
		return append(b, v.Bytes...)
	}
	b = append(b, uintMark)
	return codec.Append64(b, v.Uint)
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

// With returns a copy in which a key has a value, or none if v is nil. It keeps to the schema.
func (s Values) With(key []byte, v *avm.Value) (Values, error) {
	out := append(make(Values, 0, len(s)+len(key)+10), s[:schemaBytes]...)
	var used txn.Schema
	add := func(key []byte, v avm.Value) {
		out = appendEntry(out, key, v)
		count(&used, v)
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
	return out, checkRoom(used, s.Schema())
}

// under returns a copy with another schema, which must have room for the values.
func (s Values) under(schema txn.Schema) (Values, error) {
	var used txn.Schema
	out := appendSchema(nil, schema)
	for key, v := range s.All() {
		out = appendEntry(out, key, v)
		count(&used, v)
	}
	return out, checkRoom(used, schema)
}

func count(used *txn.Schema, v avm.Value) {
	if v.IsBytes() {
		used.Bytes++
	} else {
		used.Uints++
	}
}

func checkRoom(used, limit txn.Schema) error {
	switch {
	case used.Uints > limit.Uints:
		return fmt.Errorf("store integer count %d exceeds schema integer count %d", used.Uints, limit.Uints)
	case used.Bytes > limit.Bytes:
		return fmt.Errorf("store bytes count %d exceeds schema bytes count %d", used.Bytes, limit.Bytes)
	}
	return nil
}

// AppendChange encodes what a call did to a key, for the apply data.
func AppendChange(b []byte, c *avm.Change) []byte {
	b = codec.Append64(b, c.App)
	b = codec.AppendBool(b, c.Local)
	if c.Local {
		b = append(b, c.Account[:]...)
	}
	b = codec.AppendBool(b, c.Deleted)
	return appendEntry(b, c.Key, c.Value)
}

// ReadChange decodes what AppendChange wrote, and keeps none of its bytes.
func ReadChange(r *codec.Reader) (c avm.Change) {
	c.App = base.AppID(r.Uint64())
	c.Local = r.Bool()
	if c.Local {
		r.Fill(c.Account[:])
	}
	c.Deleted = r.Bool()
	c.Key, c.Value = readEntry(r)
	c.Key = bytes.Clone(c.Key)
	c.Value.Bytes = bytes.Clone(c.Value.Bytes)
	return c
}
