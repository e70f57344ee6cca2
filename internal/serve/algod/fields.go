package algod

import (
	"github.com/tinylib/msgp/msgp"
)

// fields builds a MessagePack map of at most 15 entries. Like algod, it leaves zero values out.
type fields struct {
	b     []byte
	start int
}

const emptyMap = 0x80

func beginFields(b []byte) *fields { return &fields{append(b, emptyMap), len(b)} }

// key adds an entry, and returns the bytes to which the caller appends its value.
func (f *fields) key(name string) []byte {
	f.b[f.start]++
	return msgp.AppendString(f.b, name)
}

func (f *fields) number(name string, n uint64) {
	if n != 0 {
		f.b = msgp.AppendUint64(f.key(name), n)
	}
}

func (f *fields) hash(name string, value [32]byte) {
	if value != [32]byte{} {
		f.b = msgp.AppendBytes(f.key(name), value[:])
	}
}

func (f *fields) text(name, value string) { f.b = msgp.AppendString(f.key(name), value) }

func (f *fields) always(name string, n uint64) { f.b = msgp.AppendUint64(f.key(name), n) }

func (f *fields) bytes(name string, value []byte) { f.b = msgp.AppendBytes(f.key(name), value) }

func (f *fields) flag(name string, set bool) {
	if set {
		f.b = msgp.AppendBool(f.key(name), true)
	}
}

func (f *fields) object(name string, fill func(*fields)) {
	inner := beginFields(f.key(name))
	fill(inner)
	f.b = inner.b
}

// optional is object for one that is left out if it is empty.
func (f *fields) optional(name string, fill func(*fields)) {
	size := len(f.b)
	if f.object(name, fill); len(f.b) == size+len(msgp.AppendString(nil, name))+1 {
		f.b[f.start]--
		f.b = f.b[:size]
	}
}

// array adds a list, unless it is empty.
func array[T any](f *fields, name string, items []T, pack func([]byte, T) []byte) {
	if len(items) > 0 {
		f.b = msgp.AppendArrayHeader(f.key(name), uint32(len(items)))
	}
	for _, item := range items {
		f.b = pack(f.b, item)
	}
}

func objects[T any](f *fields, name string, items []T, fill func(*fields, T)) {
	array(f, name, items, func(b []byte, item T) []byte {
		inner := beginFields(b)
		fill(inner, item)
		return inner.b
	})
}
