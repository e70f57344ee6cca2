package arc56

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

// Value is decoded by its type. The zero Value is none, such as the result of a method that returns nothing.
type Value struct {
	Type  *Type
	bytes []byte // Without their length.
	items []Value
}

// Field is a value with the name of its argument or field, which may be empty.
type Field struct {
	Name  string
	Value Value
}

// Label says how an address is shown. Nil shows it in full.
type Label func(base.Address) string

func printable(text string) string { return textfile.Printable(text) }

// Bytes returns a byte string of the virtual machine as a value.
func Bytes(b []byte) Value { return Value{Type: avmBytesType, bytes: b} }

// Number returns an integer of the virtual machine as a value.
func Number(n uint64) Value {
	return Value{Type: avmUintType, bytes: binary.BigEndian.AppendUint64(nil, n)}
}

// IsZero reports whether there is no value.
func (v Value) IsZero() bool { return v.Type == nil }

// Fields returns the items of an array, a tuple or a struct. Bytes have none.
func (v Value) Fields() []Field {
	fields := make([]Field, len(v.items))
	for i, item := range v.items {
		fields[i].Value = item
		if v.Type.names != nil {
			fields[i].Name = v.Type.names[i]
		}
	}
	return fields
}

// Address returns the value if it is an address or an account.
func (v Value) Address() (_ base.Address, ok bool) {
	if v.IsZero() || v.Type.Kind != Address && v.Type.Kind != AccountReference {
		return base.Address{}, false
	}
	return base.Address(v.bytes), true
}

// Uint returns the value if it is a whole number of up to 64 bits, an asset or an application.
func (v Value) Uint() (_ uint64, ok bool) {
	if v.IsZero() || !v.Type.isNumber() || v.Type.decimals > 0 {
		return 0, false
	}
	n := new(big.Int).SetBytes(v.bytes)
	return n.Uint64(), n.IsUint64()
}

func (t *Type) isNumber() bool {
	return t.Kind == Uint || t.Kind == AVMUint64 || t.Kind == AssetReference || t.Kind == AppReference
}

func (v Value) digits() string {
	digits, decimals := new(big.Int).SetBytes(v.bytes).String(), v.Type.decimals
	if decimals == 0 {
		return digits
	}
	digits = strings.Repeat("0", max(0, decimals+1-len(digits))) + digits
	return digits[:len(digits)-decimals] + "." + digits[len(digits)-decimals:]
}

// String is Text with addresses in full.
func (v Value) String() string { return v.Text(nil) }

// Text returns the value on one line that is safe for a terminal: 7, "plum", 0xff, [1, 2] or {name: "Ada"}.
func (v Value) Text(label Label) string {
	if address, ok := v.Address(); ok && label != nil {
		return label(address)
	} else if ok {
		return address.String()
	}
	switch t := v.Type; {
	case t == nil:
		return ""
	case t.isNumber():
		return v.digits()
	case t.Kind == Bool:
		return strconv.FormatBool(v.bytes[0] != 0)
	case t.Kind == String || t.Kind == AVMString || t.Kind == AVMBytes && isPlainText(v.bytes):
		return strconv.QuoteToGraphic(string(v.bytes))
	case t.Kind == AVMBytes && len(v.bytes) == addressType.size:
		return "addr " + Value{Type: addressType, bytes: v.bytes}.Text(label)
	case t.Kind == AVMBytes || t.isBytes():
		return fmt.Sprintf("0x%x", v.bytes)
	case t.Kind == Transaction:
		return "<" + t.word + ">"
	case t.names != nil:
		return "{" + namedText(v.Fields(), label) + "}"
	}
	return "[" + namedText(v.Fields(), label) + "]"
}

func isPlainText(b []byte) bool {
	return !slices.ContainsFunc(b, func(c byte) bool { return c < ' ' || c > '~' })
}

func namedText(fields []Field, label Label) string {
	return joined(fields, ", ", func(f Field) string {
		if f.Name == "" {
			return f.Value.Text(label)
		}
		return printable(f.Name) + ": " + f.Value.Text(label)
	})
}

// MarshalJSON writes the value as Type.Encode reads it: bytes in base64, a tuple as a list and a struct as an object.
// A transaction is null.
func (v Value) MarshalJSON() ([]byte, error) { return v.appendJSON(nil), nil }

func (v Value) appendJSON(out []byte) []byte {
	if address, ok := v.Address(); ok {
		return appendQuoted(out, address.String())
	}
	switch t := v.Type; {
	case t == nil || t.Kind == Transaction:
		return append(out, "null"...)
	case t.isNumber() || t.Kind == Bool:
		return append(out, v.String()...)
	case t.Kind == String || t.Kind == AVMString:
		return appendQuoted(out, string(v.bytes))
	case t.Kind == AVMBytes || t.isBytes():
		return appendQuoted(out, append([]byte{}, v.bytes...))
	}
	brackets := "[]"
	if v.Type.names != nil {
		brackets = "{}"
	}
	out = append(out, brackets[0])
	for i, item := range v.items {
		if i > 0 {
			out = append(out, ',')
		}
		if v.Type.names != nil {
			out = append(appendQuoted(out, v.Type.names[i]), ':')
		}
		out = item.appendJSON(out)
	}
	return append(out, brackets[1])
}

func appendQuoted[T string | []byte](out []byte, text T) []byte {
	quoted, _ := json.Marshal(text) // Neither type can fail.
	return append(out, quoted...)
}

// MarshalJSON writes the name, the type and the value.
func (f Field) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Name  string `json:"name,omitempty"`
		Type  string `json:"type"`
		Value Value  `json:"value"`
	}{f.Name, f.Value.Type.Name(), f.Value})
}
