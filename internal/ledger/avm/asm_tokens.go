package avm

import (
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Position is a place in the source. Lines and columns count from 0.
type Position struct{ Line, Column int }

type token struct {
	text string
	Position
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' }

// tokenize splits a line into words and semicolons, and drops its comment.
func tokenize(line string, number int) (tokens []token, commented bool) {
	for at := 0; at < len(line); {
		if isSpace(line[at]) {
			at++
			continue
		}
		end := at + 1
		if line[at] != ';' {
			last := len(tokens) - 1
			inBase64 := last >= 0 && (tokens[last].text == "base64" || tokens[last].text == "b64")
			end = at + wordLength(line[at:], inBase64)
		}
		if end == at {
			return tokens, true
		}
		tokens = append(tokens, token{line[at:end], Position{number, at}})
		at = end
	}
	return tokens, false
}

// wordLength measures the word at the front of s. Two slashes begin a comment, except in base64 and in quotes.
func wordLength(s string, inBase64 bool) int {
	quoted := s[0] == '"'
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case quoted: // As in Algorand's assembler, a quote after any backslash does not end the string.
			quoted = i == 0 || c != '"' || s[i-1] == '\\'
		case isSpace(c) || c == ';' || !inBase64 && strings.HasPrefix(s[i:], "//"):
			return i
		case c == '(':
			inBase64 = inBase64 || s[:i] == "base64" || s[:i] == "b64"
		case c == ')':
			inBase64 = false
		}
	}
	return len(s)
}

func decodeBase32(text string) ([]byte, error) {
	if strings.HasSuffix(text, "=") {
		return base32.StdEncoding.DecodeString(text)
	}
	return base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(text)
}

var stringEncodings = map[string]func(string) ([]byte, error){
	"base32": decodeBase32, "b32": decodeBase32,
	"base64": base64.StdEncoding.DecodeString, "b64": base64.StdEncoding.DecodeString,
}

// parseString reads the constant at the front of args, which takes one word or two.
func parseString(args []token) (b []byte, rest []token, err error) {
	text, rest := args[0].text, args[1:]
	name, inner, parenthesized := strings.Cut(text, "(")
	switch decode := stringEncodings[name]; {
	case decode != nil && parenthesized:
		inner, closed := strings.CutSuffix(inner, ")")
		if !closed {
			return nil, nil, fmt.Errorf("argument %s lacks closing parenthesis", text)
		}
		b, err = decode(inner)
	case decode != nil && len(rest) == 0:
		err = fmt.Errorf("%s needs byte literal argument", text)
	case decode != nil:
		b, err = decode(rest[0].text)
		rest = rest[1:]
	case strings.HasPrefix(text, "0x"):
		b, err = hex.DecodeString(text[2:])
	default:
		b, err = unquote(text)
	}
	if err == nil && len(b) > MaxValueBytes {
		err = fmt.Errorf("value is too big (%d bytes, limit %d)", len(b), MaxValueBytes)
	}
	return b, rest, err
}

func unquote(text string) (b []byte, err error) {
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return nil, fmt.Errorf("arg did not parse: %s", text)
	}
	for s := text[1 : len(text)-1]; s != ""; {
		switch {
		case s[0] != '\\':
			b, s = append(b, s[0]), s[1:]
		case len(s) == 1:
			return nil, errors.New("non-terminated escape sequence")
		case strings.HasPrefix(s, `\\"`): // Algorand's assembler takes the rest of the line into the string.
			return nil, errors.New(`has a string that ends with \\ and runs on: write that backslash as \x5c`)
		case s[1] == 'x':
			n, err := strconv.ParseUint(s[2:min(4, len(s))], 16, 8)
			if err != nil || len(s) < 4 {
				return nil, errors.New(`\x needs two hexadecimal digits`)
			}
			b, s = append(b, byte(n)), s[4:]
		default:
			i := strings.IndexByte(`nrt\"`, s[1])
			if i < 0 {
				return nil, fmt.Errorf(`invalid escape sequence \%c`, s[1])
			}
			b, s = append(b, "\n\r\t\\\""[i]), s[2:]
		}
	}
	return b, nil
}

// namedInts are the words that "int" takes for transaction types and for what a call does on completion.
var namedInts = map[string]uint64{
	"unknown": 0, "pay": 1, "keyreg": 2, "acfg": 3, "axfer": 4, "afrz": 5, "appl": 6, "stpf": 7, "hb": 8,
	"NoOp": 0, "OptIn": 1, "CloseOut": 2, "ClearState": 3, "UpdateApplication": 4, "DeleteApplication": 5,
}

func parseUint(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 0, 64)
	if err != nil {
		return 0, fmt.Errorf("unable to parse %q as integer", text)
	}
	return n, nil
}
