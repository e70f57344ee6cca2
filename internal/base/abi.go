package base

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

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
	kind, err := abi.TypeOf(name)
	if err != nil {
		return nil, err
	}
	if err := checkPlainJSON(value); err != nil {
		return nil, fmt.Errorf("%.40q is no value of %.40s: %w", value, name, err)
	}
	decoded, err := kind.UnmarshalFromJSON([]byte(value))
	if err != nil {
		return nil, err
	}
	return kind.Encode(decoded)
}

// checkPlainJSON refuses null, which the library reads as zero, and exponents, which it works out in full.
func checkPlainJSON(text string) error {
	if !json.Valid([]byte(text)) {
		return errors.New("it is not JSON")
	}
	tokens := json.NewDecoder(strings.NewReader(text))
	tokens.UseNumber()
	for {
		token, err := tokens.Token()
		number, _ := token.(json.Number)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case token == nil:
			return errors.New("it holds null")
		case strings.ContainsAny(string(number), "eE"):
			return errors.New("write its numbers without exponents")
		}
	}
}
