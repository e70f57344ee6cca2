package arc56

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"
)

// valuesPerByte bounds what bytes may be read as, since an empty tuple takes no room and a field's name takes none.
const valuesPerByte = 24

var errTooManyValues = errors.New("it has too many values for its size")

// Decode reads a value. It takes only the one encoding that ARC-4 gives it, so the value accounts for every byte.
func (t *Type) Decode(data []byte) (Value, error) {
	d := decoder{budget: 2*maxParts + valuesPerByte*len(data)}
	return d.value(t, data)
}

type decoder struct{ budget int }

func (d *decoder) value(t *Type, data []byte) (Value, error) {
	if t.size != variable && len(data) != t.size {
		return Value{}, fmt.Errorf("it has %d bytes where a %.60s has %d", len(data), t.Name(), t.size)
	}
	count := t.length
	if t.Kind == String || t.Kind == Array && t.length == variable {
		if len(data) < lengthBytes {
			return Value{}, errors.New("it lacks its length")
		}
		count, data = int(binary.BigEndian.Uint16(data)), data[lengthBytes:]
	}
	switch {
	case (t.Kind == String || t.isBytes()) && count != len(data):
		return Value{}, fmt.Errorf("it has %d bytes where its length says %d", len(data), count)
	case (t.Kind == String || t.Kind == AVMString) && !utf8.Valid(data):
		return Value{}, errNotUTF8
	case t.Kind == Bool && data[0]&^topBit != 0:
		return Value{}, errStrayBits
	case t.Kind == Tuple:
		return d.items(t, len(t.parts), data)
	case t.Kind == Array && !t.isBytes():
		return d.items(t, count, data)
	}
	return Value{Type: t, bytes: data}, nil
}

const topBit = 0x80

var (
	errNotUTF8   = errors.New("it holds text that is not UTF-8")
	errStrayBits = errors.New("a bool has bits set beyond its own")
	errOffsets   = errors.New("its offsets do not account for its bytes")

	encodedBools = [2][]byte{{0}, {topBit}}
)

func (d *decoder) items(t *Type, count int, data []byte) (Value, error) {
	d.budget -= count
	for _, name := range t.names {
		d.budget -= len(name) / 16
	}
	if d.budget < 0 {
		return Value{}, errTooManyValues
	}
	pieces, err := split(count, t.part, data)
	if err != nil {
		return Value{}, err
	}
	items := make([]Value, count)
	for i := range items {
		items[i], err = d.value(t.part(i), pieces[i])
		if err != nil {
			return Value{}, err
		}
	}
	return Value{Type: t, items: items}, nil
}

// split returns each item's own encoding.
func split(count int, part func(int) *Type, data []byte) ([][]byte, error) {
	head := headSize(count, part)
	if head > int64(len(data)) {
		return nil, errors.New("it ends too soon")
	}
	pieces := make([][]byte, count)
	at, bit := 0, 0
	tail, lastVariable := int(head), -1
	for i := range count {
		switch t := part(i); {
		case t.Kind == Bool:
			pieces[i] = encodedBools[data[at]>>(7-bit)&1]
			bit++
			if bit < 8 && i+1 < count && part(i+1).Kind == Bool {
				continue
			}
			if data[at]<<bit != 0 {
				return nil, errStrayBits
			}
			at, bit = at+1, 0
		case t.size != variable:
			pieces[i], at = data[at:at+t.size], at+t.size
		default:
			offset := int(binary.BigEndian.Uint16(data[at:]))
			if offset < tail || offset > len(data) || lastVariable < 0 && offset != tail {
				return nil, errOffsets
			}
			if lastVariable >= 0 {
				pieces[lastVariable] = data[tail:offset]
			}
			at, tail, lastVariable = at+lengthBytes, offset, i
		}
	}
	if lastVariable >= 0 {
		pieces[lastVariable] = data[tail:]
	} else if tail != len(data) {
		return nil, errors.New("it has bytes left over")
	}
	return pieces, nil
}

// join is the reverse of split.
func join(pieces [][]byte, part func(int) *Type) ([]byte, error) {
	var head, tails []byte
	size, bit := headSize(len(pieces), part), 0
	for i, piece := range pieces {
		switch t := part(i); {
		case t.Kind == Bool:
			if bit%8 == 0 {
				head = append(head, 0)
			}
			head[len(head)-1] |= piece[0] >> (bit % 8)
			bit++
			continue
		case t.size != variable:
			head = append(head, piece...)
		case size+int64(len(tails)) > maxLength:
			return nil, errTooLong
		default:
			head = binary.BigEndian.AppendUint16(head, uint16(int(size)+len(tails)))
			tails = append(tails, piece...)
		}
		bit = 0
	}
	return append(head, tails...), nil
}

var errTooLong = fmt.Errorf("it is longer than %d", maxLength)

func withLength(count int, data []byte) ([]byte, error) {
	if count > maxLength {
		return nil, errTooLong
	}
	return append(binary.BigEndian.AppendUint16(nil, uint16(count)), data...), nil
}
