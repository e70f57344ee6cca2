package api

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tinylib/msgp/msgp"
)

// TextMap is a map whose MessagePack is canonical, which that of msgp's own maps is not. Its keys need not be UTF-8.
type TextMap[V msgp.MarshalSizer] map[string]V

// IsZero has both formats leave out an empty one, if it is optional.
func (m TextMap[V]) IsZero() bool { return len(m) == 0 }

// MarshalMsg implements msgp.Marshaler.
func (m TextMap[V]) MarshalMsg(b []byte) ([]byte, error) {
	return appendSorted(b, m, msgp.AppendString)
}

// Msgsize implements msgp.Sizer.
func (m TextMap[V]) Msgsize() int {
	size := msgp.MapHeaderSize
	for key, value := range m {
		size += msgp.StringPrefixSize + len(key) + value.Msgsize()
	}
	return size
}

// NumberMap is TextMap for keys that are integers. In JSON they are text.
type NumberMap[K ~uint64, V msgp.MarshalSizer] map[K]V

// IsZero has both formats leave out an empty one, if it is optional.
func (m NumberMap[K, V]) IsZero() bool { return len(m) == 0 }

// MarshalMsg implements msgp.Marshaler.
func (m NumberMap[K, V]) MarshalMsg(b []byte) ([]byte, error) {
	return appendSorted(b, m, func(b []byte, key K) []byte { return msgp.AppendUint64(b, uint64(key)) })
}

// Msgsize implements msgp.Sizer.
func (m NumberMap[K, V]) Msgsize() int {
	size := msgp.MapHeaderSize
	for _, value := range m {
		size += msgp.Uint64Size + value.Msgsize()
	}
	return size
}

// appendSorted differs from msgp.AppendMapSorted in that it passes on errors, and writes a nil map as an empty one.
func appendSorted[K cmp.Ordered, V msgp.Marshaler](b []byte, m map[K]V, key func([]byte, K) []byte) ([]byte, error) {
	b = msgp.AppendMapHeader(b, uint32(len(m)))
	for _, k := range slices.Sorted(maps.Keys(m)) {
		var err error
		b, err = m[k].MarshalMsg(key(b, k))
		if err != nil {
			return nil, err
		}
	}
	return b, nil
}
