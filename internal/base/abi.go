package base

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/algorand/avm-abi/abi"
)

// maxABIText bounds a type with its value, since the library's time grows with the square of their depth.
const maxABIText = 1024

// parseABI encodes a value of ARC-4, which is written as its type, a colon and JSON: `(uint64,string):[7,"a"]`.
func parseABI(text string) ([]byte, error) {
	name, value, found := strings.Cut(text, ":")
	if !found {
		return nil, fmt.Errorf("%.40q must be of the form 'TYPE:JSON', such as uint64:7", text)
	}
	if len(text) > maxABIText {
		return nil, fmt.Errorf("the type and its value have %d bytes, where the limit is %d", len(text), maxABIText)
	}
	return EncodeABI(name, value)
}

// EncodeABI encodes JSON as a value of an ARC-4 type.
func EncodeABI(name, value string) ([]byte, error) {
	kind, err := abi.TypeOf(name)
	if err != nil {
		return nil, err
	}
	var compact bytes.Buffer
	err = json.Compact(&compact, []byte(value))
	if err != nil {
		return nil, fmt.Errorf("it is not JSON: %w", err)
	}
	err = checkPlainJSON(value)
	if err != nil {
		return nil, err
	}
	decoded, err := kind.UnmarshalFromJSON(compact.Bytes())
	if err != nil {
		return nil, err
	}
	return kind.Encode(decoded)
}

// checkPlainJSON refuses what the library would take for something else, such as null for zero,
// and long exponents, which it works out in full.
func checkPlainJSON(text string) error {
	tokens := json.NewDecoder(strings.NewReader(text))
	tokens.UseNumber()
	for {
		token, err := tokens.Token()
		word, _ := token.(string)
		number, _ := token.(json.Number)
		_, exponent, _ := strings.Cut(strings.ToLower(number.String()), "e")
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case token == nil:
			return errors.New("it holds null, which is no value of any type")
		case token == json.Delim('{'):
			return errors.New("it holds an object: write a tuple as a list of its values, in their order")
		case strings.ContainsRune(word, utf8.RuneError): // The decoder's stand-in, also for half a surrogate pair.
			return errors.New("it holds text that is not UTF-8")
		case len(exponent) > len("+99"):
			return errors.New("write its numbers without exponents")
		}
	}
}
