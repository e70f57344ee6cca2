package arc56

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
)

// Accounts turns an address or a name into an address. Nil takes only addresses.
type Accounts func(text string) (base.Address, error)

// Encode reads a value as a person types it, and returns its encoding. That is JSON, except that text and an address
// need no quotes, and that bytes may also be written as 0xff, str:plum and the like.
func (t *Type) Encode(text string, accounts Accounts) ([]byte, error) {
	if !utf8.ValidString(text) {
		return nil, errors.New("it is not UTF-8")
	}
	if accounts == nil {
		accounts = base.ParseAddress
	}
	isQuoted := len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"'
	switch {
	case t.Kind == Transaction:
		return nil, errors.New("a transaction has no encoding")
	case !isQuoted && t.isText():
		return t.encodeText(text, accounts)
	case t.Kind == AVMBytes || t.isBytes():
		b, isSpelled, err := spelledBytes(text)
		switch {
		case err != nil:
			return nil, err
		case isSpelled:
			return t.encodeBytes(b)
		case t.Kind == AVMBytes && !isQuoted:
			return []byte(text), nil
		}
	}
	var compact bytes.Buffer
	err := json.Compact(&compact, []byte(text))
	if err != nil {
		return nil, fmt.Errorf("it is not JSON: write %s", t.example())
	}
	return t.encodeJSON(compact.Bytes(), accounts)
}

func (t *Type) isText() bool {
	return t.Kind == String || t.Kind == AVMString || t.Kind == Address || t.Kind == AccountReference
}

var bytesPrefix = regexp.MustCompile(`^(str|int|addr|hex|b32|b64|abi):`)

func spelledBytes(text string) (b []byte, isSpelled bool, err error) {
	if digits, isHex := strings.CutPrefix(text, "0x"); isHex {
		b, err = hex.DecodeString(digits)
		if err != nil {
			return nil, true, errors.New("after 0x come pairs of hexadecimal digits")
		}
		return b, true, nil
	}
	if !bytesPrefix.MatchString(text) {
		return nil, false, nil
	}
	b, err = base.ParseBytes(text)
	return b, true, err
}

// example says how a value is written.
func (t *Type) example() string {
	switch {
	case t.isNumber() && t.decimals > 0:
		return "a number such as 1.5"
	case t.isNumber():
		return "a whole number such as 7"
	case t.Kind == Bool:
		return "true or false"
	case t.isText() || t.Kind == AVMBytes:
		return `text in double quotes, with \" for a quote within it`
	case t.isBytes():
		return "bytes as 0xff or str:plum, or in JSON as base64 or a list of numbers"
	case t.names != nil:
		field := func(name string) string { return fmt.Sprintf("%q: …", name) }
		return "an object, {" + joined(t.names, ", ", field) + "}"
	}
	return "a list in square brackets, with text in double quotes"
}

func (t *Type) encodeText(text string, accounts Accounts) ([]byte, error) {
	if t.Kind == Address || t.Kind == AccountReference {
		address, err := accounts(text)
		return address[:], err
	}
	return t.encodeBytes([]byte(text))
}

func (t *Type) encodeBytes(b []byte) ([]byte, error) {
	switch {
	case t.Kind == AVMBytes || t.Kind == AVMString:
		return b, nil
	case t.size == variable:
		return withLength(len(b), b)
	case t.size != len(b):
		return nil, fmt.Errorf("it has %d bytes, and not %d", len(b), t.size)
	}
	return b, nil
}

// quotedHex would pass for base64, and give other bytes than were meant.
var quotedHex = regexp.MustCompile(`^0x[0-9a-fA-F]+$`)

// encodeJSON takes JSON that is valid and compact.
func (t *Type) encodeJSON(text []byte, accounts Accounts) ([]byte, error) {
	switch first := text[0]; {
	case first == 'n':
		return nil, errors.New("it holds null, which is no value of any type")
	case t.Kind == Bool && (first == 't' || first == 'f'):
		if first == 't' {
			return []byte{topBit}, nil
		}
		return []byte{0}, nil
	case t.isNumber() && (first == '-' || '0' <= first && first <= '9'):
		return t.encodeNumber(string(text))
	case first == '"' && (t.isText() || t.isBytes() || t.Kind == AVMBytes):
		return t.encodeQuoted(text, accounts)
	case first == '[' && t.Kind == String:
		return (&Type{Kind: Array, parts: []*Type{byteType}, length: variable}).encodeJSON(text, accounts)
	case first == '[' && (t.Kind == Array || t.Kind == Tuple):
		var items []json.RawMessage
		err := json.Unmarshal(text, &items)
		if err != nil {
			return nil, err
		}
		return t.encodeItems(items, accounts)
	case first == '{' && t.names != nil:
		items, err := t.inOrder(text)
		if err != nil {
			return nil, err
		}
		return t.encodeItems(items, accounts)
	case first == '{' && t.Kind == Tuple:
		return nil, errors.New("it holds an object: write a tuple as a list of its values, in their order")
	}
	return nil, fmt.Errorf("write %s", t.example())
}

func (t *Type) encodeQuoted(quoted []byte, accounts Accounts) ([]byte, error) {
	var text string
	err := json.Unmarshal(quoted, &text)
	switch {
	case err != nil:
		return nil, err
	case strings.ContainsRune(text, utf8.RuneError): // The decoder's stand-in, also for half a surrogate pair.
		return nil, errNotUTF8
	case !t.isBytes():
		return t.encodeText(text, accounts)
	case quotedHex.MatchString(text):
		return nil, errors.New("it looks like hexadecimal, but bytes in double quotes are base64")
	}
	b, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, errors.New("bytes in double quotes are base64, and these are not")
	}
	return t.encodeBytes(b)
}

func (t *Type) encodeNumber(text string) ([]byte, error) {
	const maxDigits = 400 // More than 512 bits and 160 decimals have.
	_, exponent, _ := strings.Cut(strings.ToLower(text), "e")
	if len(text) > maxDigits || len(exponent) > len("+99") {
		return nil, errors.New("it is too long a number")
	}
	if t.decimals == 0 && strings.ContainsAny(text, ".eE") {
		return nil, fmt.Errorf("write %s", t.example())
	}
	n, _ := new(big.Rat).SetString(text) // It is a number of JSON.
	n.Mul(n, new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(t.decimals)), nil)))
	switch {
	case n.Sign() < 0:
		return nil, errors.New("it is negative")
	case !n.IsInt():
		return nil, fmt.Errorf("it has more than %d decimals", t.decimals)
	case n.Num().BitLen() > 8*t.size:
		return nil, fmt.Errorf("the largest is %s", Value{Type: t, bytes: bytes.Repeat([]byte{0xff}, t.size)})
	}
	return n.Num().FillBytes(make([]byte, t.size)), nil
}

// inOrder returns the values of an object in the order of a struct's fields.
func (t *Type) inOrder(object []byte) ([]json.RawMessage, error) {
	items := make([]json.RawMessage, len(t.names))
	tokens := json.NewDecoder(bytes.NewReader(object))
	_, err := tokens.Token()
	for err == nil && tokens.More() {
		key, _ := tokens.Token()
		name, _ := key.(string)
		i := slices.Index(t.names, name)
		switch {
		case i < 0:
			return nil, fmt.Errorf("it has no field %.60q: write %s", name, t.example())
		case items[i] != nil:
			return nil, fmt.Errorf("the field %q is given twice", name)
		}
		err = tokens.Decode(&items[i])
	}
	if i := slices.IndexFunc(items, func(item json.RawMessage) bool { return item == nil }); err == nil && i >= 0 {
		return nil, fmt.Errorf("the field %q is missing", t.names[i])
	}
	return items, err
}

func (t *Type) encodeItems(items []json.RawMessage, accounts Accounts) (_ []byte, err error) {
	want := t.length
	if t.Kind == Tuple {
		want = len(t.parts)
	}
	if want != variable && want != len(items) {
		return nil, fmt.Errorf("it has %d items, and not %d", len(items), want)
	}
	pieces := make([][]byte, len(items))
	for i, item := range items {
		pieces[i], err = t.part(i).encodeJSON(item, accounts)
		if err != nil && t.names != nil {
			return nil, fmt.Errorf("in %s, %w", printable(t.names[i]), err)
		} else if err != nil {
			return nil, fmt.Errorf("in item %d, %w", i+1, err)
		}
	}
	data, err := join(pieces, t.part)
	if err != nil || want != variable {
		return data, err
	}
	return withLength(len(items), data)
}

// Convert encodes as this type a value that has another, such as a default that is kept in state.
func (t *Type) Convert(v Value) ([]byte, error) {
	from := v.Type
	switch {
	case from.isNumber() && t.isNumber():
		return t.encodeNumber(v.digits())
	case from.isNumber() && t.Kind == Bool:
		return t.Encode(fmt.Sprint(slices.Max(v.bytes) != 0), nil)
	case from.Kind == AVMBytes || from.Kind == AVMString:
		// Bytes of no type may be encoded already. Text whose first two bytes give its own length is too rare.
		_, err := t.Decode(v.bytes)
		isRaw := t.Kind == String || t.isBytes()
		if isRaw && (err != nil || from.Kind == AVMString) {
			return t.encodeBytes(v.bytes)
		}
		return v.bytes, err
	case from.String() == t.String() || from.Kind == Address && t.Kind == AccountReference:
		return v.encoded()
	}
	return nil, fmt.Errorf("it is a %.60s", from.Name())
}

func (v Value) encoded() (_ []byte, err error) {
	t := v.Type
	if t.Kind != Tuple && (t.Kind != Array || t.isBytes()) {
		return t.encodeBytes(v.bytes)
	}
	pieces := make([][]byte, len(v.items))
	for i, item := range v.items {
		pieces[i], err = item.encoded()
		if err != nil {
			return nil, err
		}
	}
	data, err := join(pieces, t.part)
	if err != nil || t.length != variable {
		return data, err
	}
	return withLength(len(pieces), data)
}
