package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base/codec"
)

// maxFields bounds the fields of one object, and so the search for a repeated one.
const maxFields = 64

// DecodeJSON reads an object with a "version" from 1 to newest, in such a way that no other program
// can read the same text differently. Go's decoder alone would let the last of two fields win, and
// take "AMOUNT" for "amount". Every field of T must be spelled in lower-case ASCII.
func DecodeJSON[T any](text []byte, what string, newest int, into *T) error {
	// The version comes first, since a newer format may fail in any other way.
	var versioned struct{ Version *int }
	if err := json.Unmarshal(text, &versioned); err != nil {
		return located(err, text)
	}
	if versioned.Version == nil {
		return fmt.Errorf(`this is not %s: it has no "version"`, what)
	}
	if err := codec.CheckVersion(*versioned.Version, newest); err != nil {
		return fmt.Errorf("%s %w", what, err)
	}
	if err := checkFields(text); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return located(decoder.Decode(into), text)
}

var fieldName = regexp.MustCompile(`^[a-z0-9_]+$`)

// checkFields scans valid JSON, in which a colon outside a string follows a field's name.
func checkFields(text []byte) error {
	var open [][]string // The fields so far of each enclosing object.
	var last []byte
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '{':
			open = append(open, nil)
		case '}':
			open = open[:len(open)-1]
		case '"':
			start := i + 1
			for i++; text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			last = text[start:i]
		case ':':
			fields := &open[len(open)-1]
			switch {
			case !fieldName.Match(last):
				return fmt.Errorf("line %d: the field %.40q is not spelled in plain lower case", Line(text, i), last)
			case slices.Contains(*fields, string(last)):
				return fmt.Errorf("line %d: the field %.40q is given twice", Line(text, i), last)
			case len(*fields) == maxFields:
				return fmt.Errorf("line %d: an object has more than %d fields", Line(text, i), maxFields)
			}
			*fields = append(*fields, string(last))
		}
	}
	return nil
}

func located(err error, text []byte) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: %w", Line(text, int(syntax.Offset)), err)
	}
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		line := Line(text, int(mistyped.Offset))
		if mistyped.Field == "" {
			return fmt.Errorf("line %d: the file holds a JSON %s, not an object", line, mistyped.Value)
		}
		return fmt.Errorf("line %d: %s cannot be the %.60s", line, strings.ToLower(mistyped.Field), mistyped.Value)
	}
	return err
}

// Line returns the line, from 1, that holds an offset.
func Line(text []byte, offset int) int {
	return 1 + bytes.Count(text[:min(offset, len(text))], []byte("\n"))
}
