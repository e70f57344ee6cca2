package txn

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
)

var errShort = errors.New("the bytes end too early")

// reader takes canonical MessagePack off the front of its input. Its caller asks for each
// field of a map in sorted order, so a field that is unknown, repeated or misplaced is simply
// left over at the end. After the first error, no field is found.
type reader struct {
	input []byte
	// at is where the unread part starts. Moving an offset is cheaper than moving a slice.
	at int
	// fields counts those of the current map that are still unread.
	fields uint32
	err    error
}

func (r *reader) rest() []byte { return r.input[r.at:] }

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.at = len(r.input)
}

func (r *reader) failField(key string, err error) { r.fail(fmt.Errorf("field %q %w", key[1:], err)) }

// advance moves past a value or header that msgp read, if it took the fewest bytes possible.
func (r *reader) advance(key, want string, rest []byte, fewestBytes int, err error) bool {
	switch {
	case err == nil && len(r.rest())-len(rest) == fewestBytes:
		r.at += fewestBytes
		return true
	case err == nil:
		r.failField(key, errors.New("is not canonical: it has a shorter encoding"))
	case errors.Is(err, msgp.ErrShortBytes):
		r.failField(key, fmt.Errorf("is cut off: %w", errShort))
	default:
		r.failField(key, errors.New("is not "+want))
	}
	return false
}

// headerBytes is the size of the shortest header for a length n, given the greatest that fits
// in the first byte (−1 for none) and whether the type has a one-byte length.
func headerBytes(n, fixed int, hasLength8 bool) int {
	switch {
	case n <= fixed:
		return 1
	case n <= 0xff && hasLength8:
		return 2
	case n <= 0xffff:
		return 3
	}
	return 5
}

// beginMap enters a map, and returns what endMap needs to go on with the one around it.
func (r *reader) beginMap(key string) (outer uint32) {
	outer = r.fields
	n, rest, err := msgp.ReadMapHeaderBytes(r.rest())
	if r.advance(key, "a MessagePack map", rest, headerBytes(int(n), maxFixFields, false), err) {
		r.fields = n
	}
	return outer
}

// beginFilled is beginMap for a field's value, which is left out if it is empty.
func (r *reader) beginFilled(key string) (outer uint32) {
	outer = r.beginMap(key)
	if r.fields == 0 {
		r.failField(key, errZero)
	}
	return outer
}

// nextBefore reports whether the next field's name sorts before one that starts with two letters.
// It lets a payment skip the fields of all other types at once.
func (r *reader) nextBefore(letters string) bool {
	next := r.rest()
	return len(next) > 2 && (next[1] < letters[0] || next[1] == letters[0] && next[2] < letters[1])
}

// endMap leaves a map, whose fields must all have been asked for.
func (r *reader) endMap(outer uint32, known []string) {
	if r.fields > 0 && r.err == nil {
		name, _, err := msgp.ReadStringZC(r.rest())
		switch {
		case errors.Is(err, msgp.ErrShortBytes):
			r.fail(errShort)
		case err != nil:
			r.fail(errors.New("a field's name is not a string"))
		case slices.ContainsFunc(known, func(key string) bool { return key[1:] == string(name) }):
			r.fail(fmt.Errorf("field %q is not canonical: each name occurs once, "+
				"in sorted order and in its shortest form", name))
		default:
			r.fail(fmt.Errorf("field %.32q is unknown", name))
		}
	}
	r.fields = outer
}

// has consumes key if it comes next.
func (r *reader) has(key string) bool {
	end := r.at + len(key)
	// Most fields are absent, and their last letter is enough to show it.
	if end > len(r.input) || r.input[end-1] != key[len(key)-1] || r.fields == 0 || string(r.input[r.at:end]) != key {
		return false
	}
	r.fields--
	r.at = end
	return true
}

var errZero = errors.New("is not canonical: a zero or empty value must be left out")

func (r *reader) number(key string) uint64 {
	if !r.has(key) {
		return 0
	}
	n := r.numberItem(key)
	if n == 0 {
		r.failField(key, errZero)
	}
	return n
}

func (r *reader) number32(key string) uint32 {
	n := r.number(key)
	if n > math.MaxUint32 {
		r.failField(key, errors.New("does not fit in 32 bits"))
	}
	return uint32(n)
}

// numberItem reads a number that may be zero.
func (r *reader) numberItem(key string) uint64 {
	n, rest, err := msgp.ReadUint64Bytes(r.rest())
	var buffer [9]byte
	canonical := msgp.AppendUint64(buffer[:0], n)
	if err == nil && r.rest()[0] != canonical[0] {
		r.failField(key, errors.New("is not canonical: a number takes its shortest unsigned form"))
	} else {
		r.advance(key, "an unsigned integer", rest, len(canonical), err)
	}
	return n
}

func (r *reader) flag(key string) bool {
	if !r.has(key) {
		return false
	}
	set, rest, err := msgp.ReadBoolBytes(r.rest())
	if r.advance(key, "a boolean", rest, 1, err) && !set {
		r.failField(key, errZero)
	}
	return set
}

// array reads bytes of a fixed length, and reports whether the field was there.
func (r *reader) array(key string, into []byte) bool {
	if !r.has(key) {
		return false
	}
	// Nearly all of a payment is such fields, so the right header takes a short cut.
	value, size := r.rest(), len(into)
	if len(value) >= 2+size && value[0] == bin8 && int(value[1]) == size {
		value, r.at = value[2:2+size], r.at+2+size
	} else {
		value = r.bytes(key, size)
	}
	switch {
	case len(value) != len(into):
		r.failField(key, fmt.Errorf("has %d bytes, not %d", len(value), len(into)))
	case bytes.Equal(value, zeros[:len(into)]):
		r.failField(key, errZero)
	}
	copy(into, value)
	return true
}

func (r *reader) blob(key string, limit int) []byte {
	if !r.has(key) {
		return nil
	}
	return r.bytes(key, limit)
}

func (r *reader) bytes(key string, limit int) []byte {
	value, rest, err := msgp.ReadBytesZC(r.rest())
	if !r.advance(key, "a byte string", rest, headerBytes(len(value), -1, true)+len(value), err) {
		return nil
	}
	return r.bounded(key, value, limit)
}

func (r *reader) text(key string, limit int) string {
	if !r.has(key) {
		return ""
	}
	value, rest, err := msgp.ReadStringZC(r.rest())
	if !r.advance(key, "a string", rest, headerBytes(len(value), 31, true)+len(value), err) {
		return ""
	}
	value = r.bounded(key, value, limit)
	// The input never changes, so the string may share it.
	return unsafe.String(unsafe.SliceData(value), len(value))
}

func (r *reader) bounded(key string, value []byte, limit int) []byte {
	if len(value) == 0 {
		r.failField(key, errZero)
		return nil
	}
	if len(value) > limit {
		r.failField(key, fmt.Errorf("is too big: it has %d bytes where the limit is %d", len(value), limit))
		return nil
	}
	return value[:len(value):len(value)]
}

// list reads the length of an array of 1 to limit items.
func (r *reader) list(key string, limit int) int {
	if !r.has(key) {
		return 0
	}
	n, rest, err := msgp.ReadArrayHeaderBytes(r.rest())
	switch {
	case !r.advance(key, "an array", rest, headerBytes(int(n), 15, false), err):
	case n == 0 || n > uint32(limit):
		r.failField(key, fmt.Errorf("has %d items, not 1 to %d", n, limit))
	default:
		return int(n)
	}
	return 0
}

func readList[T any](r *reader, key string, limit int, item func() T) []T {
	n := r.list(key, limit)
	if n == 0 {
		return nil
	}
	// Each item takes a byte at least, and far more once it is decoded.
	items := make([]T, min(n, len(r.rest())))
	for i := 0; i < len(items) && r.err == nil; i++ {
		items[i] = item()
	}
	if len(items) < n {
		r.failField(key, fmt.Errorf("is cut off: %w", errShort))
	}
	return items
}

// bytesItem reads bytes that may be empty.
func (r *reader) bytesItem(key string, limit int) []byte {
	if rest := r.rest(); len(rest) >= 2 && rest[0] == bin8 && rest[1] == 0 {
		r.at += 2
		return []byte{}
	}
	return r.bytes(key, limit)
}

// addressItem reads an address that may be zero.
func (r *reader) addressItem(key string) (a base.Address) {
	if value := r.bytes(key, len(a)); copy(a[:], value) != len(a) {
		r.failField(key, fmt.Errorf("has an address of %d bytes", len(value)))
	}
	return a
}

// pair reads a map of two numbers.
func (r *reader) pair(key, first, second string) (a, b uint64) {
	if r.has(key) {
		outer := r.beginFilled(key)
		a, b = r.number(first), r.number(second)
		r.endMap(outer, []string{first, second})
	}
	return a, b
}
