package txn

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tinylib/msgp/msgp"
)

// shape is the type of a value. Shapes nest only as the layouts do, which bounds the depth of what is read.
type shape interface {
	// rewrite returns the canonical encoding of the value at the front of b, which is not nil, and what follows it.
	rewrite(b []byte) (value, rest []byte, err error)
	// zero is the canonical encoding of the value that a map leaves out.
	zero() []byte
}

// rewrite takes nil for the zero value of any shape.
func rewrite(s shape, b []byte) (value, rest []byte, err error) {
	if msgp.IsNil(b) {
		return s.zero(), b[1:], nil
	}
	return s.rewrite(b)
}

// isNot words an error of msgp's to follow a field's name.
func isNot(want string, err error) error {
	if errors.Is(err, msgp.ErrShortBytes) {
		return fmt.Errorf("is cut off: %w", errShort)
	}
	return errors.New("is not " + want)
}

type numberShape struct{}

func (numberShape) zero() []byte { return msgp.AppendUint64(nil, 0) }

func (numberShape) rewrite(b []byte) (value, rest []byte, err error) {
	n, rest, err := msgp.ReadUint64Bytes(b)
	if err != nil {
		return nil, nil, isNot("an unsigned integer", err)
	}
	return msgp.AppendUint64(nil, n), rest, nil
}

type flagShape struct{}

func (flagShape) zero() []byte { return msgp.AppendBool(nil, false) }

func (flagShape) rewrite(b []byte) (value, rest []byte, err error) {
	set, rest, err := msgp.ReadBoolBytes(b)
	if err != nil {
		return nil, nil, isNot("a boolean", err)
	}
	return msgp.AppendBool(nil, set), rest, nil
}

// readBytes takes bytes as libraries write them: as binary, as a string, or as an array of numbers.
func readBytes(b []byte) (content, rest []byte, err error) {
	switch msgp.NextType(b) {
	case msgp.StrType:
		return msgp.ReadStringZC(b)
	case msgp.ArrayType:
		var n uint32
		for n, rest, err = msgp.ReadArrayHeaderBytes(b); n > 0 && err == nil; n-- {
			var item byte
			item, rest, err = msgp.ReadUint8Bytes(rest)
			content = append(content, item)
		}
		return content, rest, err
	}
	return msgp.ReadBytesZC(b)
}

type blobShape struct{}

func (blobShape) zero() []byte { return msgp.AppendBytes(nil, nil) }

func (blobShape) rewrite(b []byte) (value, rest []byte, err error) {
	content, rest, err := readBytes(b)
	if err != nil {
		return nil, nil, isNot("a byte string", err)
	}
	return msgp.AppendBytes(nil, content), rest, nil
}

type textShape struct{}

func (textShape) zero() []byte { return msgp.AppendString(nil, "") }

func (textShape) rewrite(b []byte) (value, rest []byte, err error) {
	content, rest, err := readBytes(b)
	if err != nil {
		return nil, nil, isNot("a string", err)
	}
	return msgp.AppendStringFromBytes(nil, content), rest, nil
}

// fixedShape is so many bytes. None at all stand for zeros.
type fixedShape int

func (size fixedShape) zero() []byte { return msgp.AppendBytes(nil, zeros[:size]) }

func (size fixedShape) rewrite(b []byte) (value, rest []byte, err error) {
	content, rest, err := readBytes(b)
	switch {
	case err != nil:
		return nil, nil, isNot("a byte string", err)
	case len(content) == 0:
		return size.zero(), rest, nil
	case len(content) != int(size):
		return nil, nil, fmt.Errorf("has %d bytes, not %d", len(content), size)
	}
	return msgp.AppendBytes(nil, content), rest, nil
}

type listShape struct {
	item  shape
	limit uint32
}

func (listShape) zero() []byte { return msgp.AppendArrayHeader(nil, 0) }

func (l listShape) rewrite(b []byte) (value, rest []byte, err error) {
	n, rest, err := msgp.ReadArrayHeaderBytes(b)
	if err != nil {
		return nil, nil, isNot("an array", err)
	}
	if n > l.limit {
		return nil, nil, fmt.Errorf("has %d items where the limit is %d", n, l.limit)
	}
	value = msgp.AppendArrayHeader(nil, n)
	for i := range n {
		var item []byte
		item, rest, err = rewrite(l.item, rest)
		if err != nil {
			return nil, nil, within(fmt.Sprintf("item %d", i+1), err)
		}
		value = append(value, item...)
	}
	return value, rest, nil
}

// partError says which field or item of a value is at fault.
type partError struct{ error }

func (e partError) Unwrap() error { return e.error }

// within adds a part's name to its error, as in `field "txn": field "fee" is not an unsigned integer`.
func within(part string, err error) error {
	if _, deeper := errors.AsType[partError](err); deeper {
		part += ":"
	}
	return partError{error: fmt.Errorf("%s %w", part, err)}
}

// fields holds the canonical values of a map that are not zero, by their keys.
type fields map[string][]byte

func (layout) zero() []byte { return msgp.AppendMapHeader(nil, 0) }

func (l layout) rewrite(b []byte) (value, rest []byte, err error) {
	found, rest, err := l.read(b)
	return found.encode(), rest, err
}

func (l layout) read(b []byte) (found fields, rest []byte, err error) {
	n, rest, err := msgp.ReadMapHeaderBytes(b)
	if err != nil {
		return nil, nil, isNot("a MessagePack map", err)
	}
	found = make(fields)
	for range n {
		var name []byte
		name, rest, err = msgp.ReadMapKeyZC(rest)
		if err != nil {
			return nil, nil, within("a field's name", isNot("a string", err))
		}
		key := string(msgp.AppendStringFromBytes(nil, name))
		switch {
		case l[key] == nil:
			err = errors.New("is unknown")
		case found[key] != nil: // Libraries differ on which of the two counts.
			err = errors.New("occurs twice")
		default:
			found[key], rest, err = rewrite(l[key], rest)
		}
		if err != nil {
			return nil, nil, within(fmt.Sprintf("field %.32q", name), err)
		}
	}
	maps.DeleteFunc(found, func(key string, value []byte) bool { return bytes.Equal(value, l[key].zero()) })
	return found, rest, nil
}

func (f fields) encode() []byte {
	b := msgp.AppendMapHeader(nil, uint32(len(f)))
	byName := func(x, y string) int { return strings.Compare(x[1:], y[1:]) }
	for _, key := range slices.SortedFunc(maps.Keys(f), byName) {
		b = append(b, key...)
		b = append(b, f[key]...)
	}
	return b
}
