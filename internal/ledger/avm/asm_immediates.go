package avm

import (
	"crypto/sha512"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/allot-ledger/allot/internal/base"
)

func wrongCount(name string, want int) error {
	if want == 1 {
		return fmt.Errorf("%s expects 1 immediate argument", name)
	}
	return fmt.Errorf("%s expects %d immediate arguments", name, want)
}

func (a *assembler) immediates(s *statement, args []token) error {
	if s.size == 0 && !s.jumps() {
		return s.variableImmediates(args)
	}
	if len(args) != len(s.immediates) {
		return wrongCount(s.name, len(s.immediates))
	}
	for i, imm := range s.immediates {
		switch text := args[i].text; imm.form {
		case formLabel, formJump:
			s.labels = args
		case formField:
			n, f := imm.fields.find(text)
			if f == nil {
				return fmt.Errorf("%s unknown field: %q", s.name, text)
			}
			if f.since > max(a.version, 1) {
				return fmt.Errorf("%s %s field was introduced in v%d. Missed #pragma version?", s.name, text, f.since)
			}
			s.small[i] = n
		case formSigned:
			n, err := strconv.ParseInt(text, 10, 8)
			if err != nil {
				return fmt.Errorf("%s unable to parse %q as an integer from -128 to 127", s.name, text)
			}
			s.small[i] = byte(n)
		default:
			n, err := parseUint(text)
			if err != nil {
				return fmt.Errorf("%s %w", s.name, err)
			}
			if n > math.MaxUint8 {
				return fmt.Errorf("%s beyond 255: %d", s.name, n)
			}
			s.small[i] = byte(n)
		}
	}
	if s.name == "substring" && s.small[1] < s.small[0] {
		return errors.New("substring end is before start")
	}
	return nil
}

func (s *statement) variableImmediates(args []token) (err error) {
	f := s.immediates[0].form
	if f == formLabels {
		s.labels, s.targets = args, make([]int, len(args))
		if len(args) > math.MaxUint8 {
			return fmt.Errorf("%s cannot take more than 255 labels", s.name)
		}
		return nil
	}
	for len(args) > 0 && err == nil {
		var v Value
		if f == formUint || f == formUints {
			v.Uint, err = parseUint(args[0].text)
			args = args[1:]
		} else {
			v, args, err = parseByte(args)
		}
		s.values = append(s.values, v)
	}
	if err != nil {
		return fmt.Errorf("%s %w", s.name, err)
	}
	if (f == formUint || f == formString) && len(s.values) != 1 {
		return wrongCount(s.name, 1)
	}
	return nil
}

// parser reads a constant from the front of at least one word.
type parser func(args []token) (v Value, rest []token, err error)

// literals are the words that load a constant and leave it to the assembler how.
var literals = map[string]parser{"int": parseInt, "byte": parseByte, "addr": parseAddr, "method": parseMethod}

func parseInt(args []token) (Value, []token, error) {
	if n, named := namedInts[args[0].text]; named {
		return Uint(n), args[1:], nil
	}
	n, err := parseUint(args[0].text)
	return Uint(n), args[1:], err
}

func parseByte(args []token) (Value, []token, error) {
	b, rest, err := parseString(args)
	return Bytes(b), rest, err
}

func parseAddr(args []token) (Value, []token, error) {
	address, err := base.ParseAddress(args[0].text)
	return bytes32(address), args[1:], err
}

func parseMethod(args []token) (Value, []token, error) {
	signature, err := unquote(args[0].text)
	hash := sha512.Sum512_256(signature)
	return Bytes(hash[:4]), args[1:], err
}

func (a *assembler) literal(word token, parse parser, args []token) error {
	if len(args) == 0 {
		a.known.forget()
		return wrongCount(word.text, 1)
	}
	v, rest, err := parse(args)
	a.known.push(typeOf(v))
	switch {
	case err != nil:
		return fmt.Errorf("%s %w", word.text, err)
	case len(rest) > 0:
		return wrongCount(word.text, 1)
	case v.IsBytes():
		return a.strings.use(a, word.Position, v)
	}
	return a.ints.use(a, word.Position, v)
}
