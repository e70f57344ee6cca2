package avm_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// notation reads the values and the programs of the tables, as testdata/README.md describes them.
type notation struct {
	testing.TB
	version avm.Version
}

// span is a range of versions.
type span struct{ first, last avm.Version }

var spanPattern = regexp.MustCompile(`^v(\d+)(\+|-\d+)?(?: +|$)`)

// cutSpan takes v4, v4-8 or v4+ from the front of a text, if it begins with one.
func cutSpan(text string, otherwise span) (s span, rest string) {
	match := spanPattern.FindStringSubmatch(text)
	if match == nil {
		return otherwise, text
	}
	first, _ := strconv.Atoi(match[1])
	last := first
	if match[2] == "+" {
		last = int(lastVersion)
	} else if match[2] != "" {
		last, _ = strconv.Atoi(match[2][1:])
	}
	return span{avm.Version(first), avm.Version(last)}, text[len(match[0]):]
}

func spanOf(t testing.TB, text string) span {
	s, rest := cutSpan(text, span{})
	if rest != "" || s.first > s.last {
		t.Fatalf("%q is not a range of versions", text)
	}
	return s
}

func (s span) has(v avm.Version) bool { return s.first <= v && v <= s.last }

// each calls do with the notation of each version.
func (s span) each(t testing.TB, do func(notation)) {
	for v := s.first; v <= s.last; v++ {
		do(notation{t, v})
	}
}

// split cuts a text at a separator, except within quotes and braces, and drops the empty parts.
func split(text string, separator byte) (parts []string) {
	var quote byte
	depth, start := 0, 0
	text += string(separator)
	for i := range len(text) {
		switch c := text[i]; {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '`':
			quote = c
		case c == '{':
			depth++
		case c == '}':
			depth--
		case c == separator && depth == 0:
			part := strings.TrimSpace(text[start:i])
			if part != "" {
				parts = append(parts, part)
			}
			start = i + 1
		}
	}
	return parts
}

func (n notation) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatalf("v%d: %v", n.version, err)
	}
}

func isValue(word string) bool { return strings.ContainsRune("0123456789\"`$@{", rune(word[0])) }

func (n notation) value(word string) avm.Value {
	if parts := split(word, '+'); len(parts) > 1 {
		var joined []byte
		for _, part := range parts {
			joined = append(joined, n.value(part).Bytes...)
		}
		return avm.Bytes(joined)
	}
	if parts := split(word, '*'); len(parts) == 2 {
		return avm.Bytes(bytes.Repeat(n.value(parts[0]).Bytes, int(n.value(parts[1]).Uint)))
	}
	if v, named := cast[word]; named {
		return v
	}
	switch {
	case word == "$max":
		return avm.Uint(uint64(math.MaxUint64))
	case word[0] == '{':
		versions, source := cutSpan(word[1:len(word)-1], span{n.version, n.version})
		return avm.Bytes(notation{n.TB, versions.first}.program(source))
	case word[0] == '"' || word[0] == '`':
		text, err := strconv.Unquote(word)
		n.must(err)
		return avm.Bytes([]byte(text))
	case strings.HasPrefix(word, "0x"):
		return avm.Bytes(n.hex(word[2:]))
	}
	number, err := strconv.ParseUint(word, 10, 64)
	n.must(err)
	return avm.Uint(number)
}

func (n notation) values(text string) (values []avm.Value) {
	for _, word := range split(text, ' ') {
		values = append(values, n.value(word))
	}
	return values
}

func (n notation) hex(digits string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	n.must(err)
	return b
}

// show writes values in the notation.
func show(values ...avm.Value) string {
	words := make([]string, len(values))
	for i, v := range values {
		if v.IsBytes() {
			words[i] = "0x" + hex.EncodeToString(v.Bytes)
		} else {
			words[i] = strconv.FormatUint(v.Uint, 10)
		}
	}
	return strings.Join(words, " ")
}

var repetition = regexp.MustCompile(`\[([^\[\]]*)\]\*(\d+)`)

// repeated writes out each [text]*3, with a separator between the copies.
func repeated(text, separator string) string {
	if !strings.Contains(text, "]*") {
		return text
	}
	return repetition.ReplaceAllStringFunc(text, func(found string) string {
		match := repetition.FindStringSubmatch(found)
		count, _ := strconv.Atoi(match[2])
		return match[1] + strings.Repeat(separator+match[1], count-1)
	})
}

// teal turns a source in the notation into plain TEAL.
func (n notation) teal(source string) string {
	var lines []string
	for _, statement := range split(repeated(source, ";"), ';') {
		words := split(statement, ' ')
		if strings.HasSuffix(words[0], ":") && !isValue(words[0]) {
			lines = append(lines, words[0])
			words = words[1:]
		}
		if len(words) > 0 {
			lines = append(lines, n.statement(words)...)
		}
	}
	return strings.Join(lines, "\n")
}

func (n notation) statement(words []string) (lines []string) {
	switch first := words[0]; {
	case isValue(first):
		for _, word := range words {
			v, loader := n.value(word), "int "
			if v.IsBytes() {
				loader = "byte "
			}
			lines = append(lines, loader+show(v))
		}
		return lines
	case first == "begin" || first == "next":
		return append([]string{"itxn_" + first}, n.innerFields(words[1], words[2:])...)
	case first == "send":
		lines = append([]string{"itxn_begin"}, n.innerFields(words[1], words[2:])...)
		return append(lines, "itxn_submit")
	}
	return []string{strings.Join(words, " ")}
}

func (n notation) innerFields(kind string, settings []string) (lines []string) {
	for _, setting := range append([]string{"Type=" + strconv.Quote(typeName(kind))}, settings...) {
		name, items, _ := strings.Cut(setting, "=")
		for _, item := range split(items, ',') {
			lines = append(lines, n.statement([]string{item})...)
			lines = append(lines, "itxn_field "+name)
		}
	}
	return lines
}

// assemble leaves the checking of types to the machine, unless typed is set.
func (n notation) assemble(source string, typed bool) ([]byte, error) {
	pragmas := fmt.Sprintf("#pragma version %d\n#pragma typetrack %t\n#pragma autosalt false\n", n.version, typed)
	p, err := avm.Assemble(pragmas + n.teal(source))
	if err != nil {
		return nil, err
	}
	return p.Code, nil
}

func (n notation) program(source string) []byte {
	if digits, raw := strings.CutPrefix(source, "raw "); raw {
		code := []byte{byte(n.version)}
		for _, word := range split(digits, ' ') {
			code = append(code, n.value("0x"+word).Bytes...)
		}
		return code
	}
	code, err := n.assemble(source, false)
	n.must(err)
	return code
}
