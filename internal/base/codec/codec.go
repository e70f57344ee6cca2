// Package codec reads and writes the fields of Allot's own binary formats.
//
// Numbers are big-endian and of fixed width, or else as short as they can be, and lists carry their length,
// so a value has exactly one encoding. Transactions follow Algorand's MessagePack instead; see package txn.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// Append32 appends a four-byte number.
func Append32[N ~uint32](b []byte, n N) []byte { return binary.BigEndian.AppendUint32(b, uint32(n)) }

// Append64 appends an eight-byte number.
func Append64[N ~uint64](b []byte, n N) []byte { return binary.BigEndian.AppendUint64(b, uint64(n)) }

// AppendVarying appends a number in seven bits a byte, the lowest first.
func AppendVarying[N ~uint32 | ~uint64](b []byte, n N) []byte {
	return binary.AppendUvarint(b, uint64(n))
}

// AppendCount appends the length of a list.
func AppendCount(b []byte, n int) []byte { return Append32(b, uint32(n)) }

// AppendBlob appends bytes after their length.
func AppendBlob(b, blob []byte) []byte { return append(AppendCount(b, len(blob)), blob...) }

// AppendBool appends 0 or 1.
func AppendBool(b []byte, v bool) []byte {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}

// ErrShort is the error for input that ends inside a value.
var ErrShort = errors.New("ends too early")

// Reader takes fields off the front of its input. After its first error it yields zeros,
// so that a decoder checks once, at the end.
type Reader struct {
	rest []byte
	err  error
}

// NewReader reads b, which must not change while any slice taken from it is in use.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Fail records err unless an error came first.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err, r.rest = err, nil
	}
}

// Err returns the first error so far.
func (r *Reader) Err() error { return r.err }

// Len returns the number of unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Done returns the first error, or one for bytes left over. what names the thing read.
func (r *Reader) Done(what string) error {
	if len(r.rest) > 0 {
		r.Fail(fmt.Errorf("has %d bytes after its end", len(r.rest)))
	}
	if r.err != nil {
		return fmt.Errorf("%s: %w", what, r.err)
	}
	return nil
}

// Take returns the next n bytes without copying them, or nil if there are fewer.
func (r *Reader) Take(n int) []byte {
	if n > len(r.rest) {
		r.Fail(ErrShort)
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

// Fill copies the next bytes into an array.
func (r *Reader) Fill(into []byte) { copy(into, r.Take(len(into))) }

// Byte reads one byte.
func (r *Reader) Byte() byte {
	var b [1]byte
	r.Fill(b[:])
	return b[0]
}

// Bool reads 0 or 1.
func (r *Reader) Bool() bool {
	b := r.Byte()
	if b > 1 {
		r.Fail(fmt.Errorf("has %d where 0 or 1 belongs", b))
	}
	return b == 1
}

// Uint32 reads a four-byte number.
func (r *Reader) Uint32() uint32 {
	var b [4]byte
	r.Fill(b[:])
	return binary.BigEndian.Uint32(b[:])
}

// Uint64 reads an eight-byte number.
func (r *Reader) Uint64() uint64 {
	var b [8]byte
	r.Fill(b[:])
	return binary.BigEndian.Uint64(b[:])
}

// Count reads the length of a list of at most limit items, each of at least itemBytes.
// A length that the input cannot hold fails here, before anything is allocated for it.
func (r *Reader) Count(limit, itemBytes int) int {
	n := int64(r.Uint32())
	if n > int64(limit) {
		r.Fail(fmt.Errorf("has a length of %d where the limit is %d", n, limit))
		return 0
	}
	if n*int64(itemBytes) > int64(len(r.rest)) {
		r.Fail(ErrShort)
		return 0
	}
	return int(n)
}

// Blob reads what AppendBlob wrote, without copying it.
func (r *Reader) Blob(limit int) []byte { return r.Take(r.Count(limit, 1)) }

// Version reads a format's version byte, and fails unless it is from 1 to newest.
func (r *Reader) Version(newest byte) byte {
	got := r.Byte()
	if err := CheckVersion(int(got), int(newest)); err != nil {
		r.Fail(err)
		return 0
	}
	return got
}

// CheckVersion refuses a format version that is not from 1 to newest, in words that follow the thing's name.
func CheckVersion(got, newest int) error {
	switch {
	case got >= 1 && got <= newest:
		return nil
	case newest == 1:
		return fmt.Errorf("has format version %d, but this program reads version 1", got)
	}
	return fmt.Errorf("has format version %d, but this program reads versions 1 to %d", got, newest)
}

// Any is the limit for a number that may have any value.
const Any = math.MaxUint64

// Varying reads what AppendVarying wrote, if it is at most limit.
func (r *Reader) Varying(limit uint64) uint64 {
	n, size := binary.Uvarint(r.rest)
	switch {
	case size == 0:
		r.Fail(ErrShort)
	case size < 0 || n > limit:
		r.Fail(fmt.Errorf("has a number above %d", limit))
	case size > 1 && r.rest[size-1] == 0:
		r.Fail(errors.New("has a number that is longer than it need be"))
	default:
		r.rest = r.rest[size:]
		return n
	}
	return 0
}
