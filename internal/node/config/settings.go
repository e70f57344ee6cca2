package config

import (
	"encoding"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"
)

// maxLineBytes is the length past which a list gets a line for each item.
const maxLineBytes = 100

// Setting is one value of a Config, in a form that flags and variables can set.
type Setting struct {
	Comment       string
	section, name string
	value         reflect.Value
	// guards is set if the node is less protected while the setting is empty.
	guards bool
	// optional is set for text that may be empty, though it is not by default.
	optional bool
}

// Settings lists all that an operator can set in c, section by section.
func (c *Config) Settings() []Setting { return settingsOf("", reflect.ValueOf(c).Elem()) }

func settingsOf(section string, table reflect.Value) (all []Setting) {
	var nested []Setting // TOML wants a table's own values before the tables in it.
	for field, value := range table.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		s := Setting{
			Comment:  field.Tag.Get("comment"),
			section:  section,
			name:     name,
			value:    value,
			guards:   field.Tag.Get("guards") == "true",
			optional: field.Tag.Get("optional") == "true",
		}
		switch {
		case name == "" || s.Key() == "version":
		case value.Kind() == reflect.Struct && s.unmarshaler() == nil:
			nested = append(nested, settingsOf(s.Key(), value)...)
		default:
			all = append(all, s)
		}
	}
	return append(all, nested...)
}

func (s Setting) unmarshaler() encoding.TextUnmarshaler {
	u, _ := reflect.TypeAssert[encoding.TextUnmarshaler](s.value.Addr())
	return u
}

// Key returns the setting's full name, such as "api.listen".
func (s Setting) Key() string { return strings.TrimPrefix(s.section+"."+s.name, ".") }

// Variable returns the name of its environment variable, such as "ALLOT_API_LISTEN".
func (s Setting) Variable() string {
	return "ALLOT_" + strings.ToUpper(strings.ReplaceAll(s.Key(), ".", "_"))
}

// Kind names the values that Set takes: "bool", "number", "list" or "string".
func (s Setting) Kind() string {
	switch kind := s.value.Kind(); {
	case kind == reflect.String || s.unmarshaler() != nil:
		return "string"
	case kind == reflect.Bool:
		return "bool"
	case kind == reflect.Slice:
		return "list"
	}
	return "number"
}

// Set changes the value in the Config. The items of a list are separated by commas or spaces.
func (s Setting) Set(text string) error {
	text = strings.TrimSpace(text)
	switch u := s.unmarshaler(); {
	case u != nil:
		return u.UnmarshalText([]byte(text))
	case s.Kind() == "string":
		s.value.SetString(text)
	case s.Kind() == "list":
		s.value.Set(reflect.ValueOf(itemsOf(text)))
	case s.Kind() == "bool":
		on, err := strconv.ParseBool(text)
		if err != nil {
			return fmt.Errorf("%.40q is neither true nor false", text)
		}
		s.value.SetBool(on)
	default:
		// The file's decoder, so that a number is spelled and bounded as it is there.
		holder := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "N", Type: s.value.Type()}}))
		if strings.ContainsAny(text, "\n#") || toml.Unmarshal([]byte("N="+text), holder.Interface()) != nil {
			return fmt.Errorf("%.40q is not a number that it can have", text)
		}
		s.value.Set(holder.Elem().Field(0))
	}
	return nil
}

func itemsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r <= ' ' || unicode.IsSpace(r) })
}

// assignment returns the setting as the file spells it.
func (s Setting) assignment() string {
	encode := func(multiline bool) string {
		var text strings.Builder
		encoder := toml.NewEncoder(&text).SetArraysMultiline(multiline)
		if err := encoder.Encode(map[string]any{s.name: s.value.Interface()}); err != nil {
			panic(err) // No type of setting can fail to encode.
		}
		return strings.TrimSpace(text.String())
	}
	if line := encode(false); len(line) <= maxLineBytes {
		return line
	}
	return encode(true)
}
