package textfile

import (
	"bytes"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// beforeText matches each line as far as its first string or comment.
var beforeText = regexp.MustCompile(`(?m)^[^"'#\n]+`)

// TOML returns what Read did as the decoder wants it, whatever its line ends, and
// without the no-break spaces that come with lines pasted from a page.
func TOML(read []byte) ([]byte, error) {
	text := WithLineFeeds(string(read))
	if at := strings.IndexAny(text, notText); at >= 0 {
		return nil, fmt.Errorf("line %d is not text in UTF-8: save the file as UTF-8", Line([]byte(text), at))
	}
	return []byte(beforeText.ReplaceAllStringFunc(text, strings.NewReplacer("\u00a0", " ").Replace)), nil
}

// DecodeTOML reads what TOML returned, refuses unknown keys, and words a fault for whoever typed it.
func DecodeTOML[T any](text []byte, into *T) error {
	err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(into)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("line %d: there is no setting %.80q", line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	malformed, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return err
	}
	line, _ := malformed.Position()
	cause, source := strings.TrimPrefix(malformed.Error(), "toml: "), string(bytes.Split(text, []byte("\n"))[line-1])
	key, t := settingAt(reflect.TypeFor[T](), malformed.Key())
	switch {
	// The decoder does not say which key of an inline table it stopped at.
	case mistyped.MatchString(cause) && strings.Contains(source, "{") &&
		(t.Kind() == reflect.Struct || t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct) && !isText(t):
		cause = "a value in " + key + " is of the wrong kind or size: " +
			"numbers, true and false have no quotes, and text has"
	case key != "" && mistyped.MatchString(cause):
		cause = key + " must be " + wanted(t)
	case strings.ContainsAny(source, "“”„‘’"):
		cause += `; quotes must be straight, as in "text"`
	case strings.Contains(cause, "at start of value"):
		cause += "; text goes in quotes, and true and false are in lower case"
	case strings.Contains(cause, "escape"):
		cause += `; put a path with backslashes in single quotes, as in 'C:\node'`
	case key != "" && t.Kind() != reflect.Struct && !strings.Contains(cause, "already") && !isText(t):
		cause += "; " + key + " must be " + wanted(t)
	}
	return fmt.Errorf("line %d: %s", line, cause)
}

// mistyped matches the decoder's messages that name Go's types.
var mistyped = regexp.MustCompile(`^cannot (decode|store)|cannot be stored`)

// settingAt follows a key as far as it names fields.
func settingAt(t reflect.Type, key toml.Key) (string, reflect.Type) {
	var path []string
	for _, name := range key {
		table := t
		if table.Kind() == reflect.Slice {
			table = table.Elem()
		}
		if table.Kind() != reflect.Struct || isText(table) {
			break
		}
		for field := range table.Fields() {
			if tag := field.Tag.Get("toml"); strings.EqualFold(tag, name) {
				t, path = field.Type, append(path, tag)
			}
		}
	}
	return strings.Join(path, "."), t
}

func isText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func wanted(t reflect.Type) string {
	switch kind, zero := t.Kind(), reflect.Zero(t); {
	case kind == reflect.String || isText(t):
		return "text in quotes"
	case kind == reflect.Bool:
		return "true or false, without quotes"
	case kind == reflect.Struct:
		return "a section, with its name in [brackets] on a line of its own"
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Struct:
		return "sections, each with its name in [[double brackets]]"
	case kind == reflect.Slice:
		return "a list in [brackets], of which each item is " + wanted(t.Elem())
	case zero.CanFloat():
		return "a number such as 0.5, without quotes"
	case zero.CanUint() && t.Bits() < 64:
		return fmt.Sprintf("a whole number from 0 to %d, without quotes", uint64(math.MaxUint64)>>(64-t.Bits()))
	case zero.CanUint():
		return "a whole number from 0 up, without quotes"
	}
	return "a whole number, without quotes"
}
