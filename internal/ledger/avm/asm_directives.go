package avm

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const maxMacroDepth = 100

var errExpansion = errors.New("once its macros are expanded")

func (a *assembler) directive(tokens []token) error {
	switch tokens[0].text {
	case "#pragma":
		return a.pragma(tokens[1:])
	case "#define":
		return a.define(tokens[1:])
	}
	return fmt.Errorf("%w directive: %s", errUnknown, tokens[0].text[1:])
}

func (a *assembler) pragma(args []token) error {
	switch {
	case len(args) == 0:
		return errors.New("empty pragma")
	case !slices.Contains([]string{"version", "typetrack", "autosalt"}, args[0].text):
		return fmt.Errorf("unsupported pragma directive: %q", args[0].text)
	case len(args) != 2:
		return fmt.Errorf("#pragma %s takes one value", args[0].text)
	case args[0].text != "typetrack" && len(a.statements) > 0:
		return fmt.Errorf("#pragma %s is only allowed before instructions", args[0].text)
	case args[0].text == "version":
		return a.setVersion(args[1].text)
	}
	on, err := strconv.ParseBool(args[1].text)
	switch {
	case err != nil:
		return fmt.Errorf("bad #pragma %s: %q", args[0].text, args[1].text)
	case args[0].text == "autosalt":
		a.autosalt = &on
	case on && a.untyped:
		a.known.forget()
		fallthrough
	default:
		a.untyped = !on
	}
	return nil
}

func (a *assembler) setVersion(text string) error {
	a.declared = true
	n, err := parseUint(text)
	switch {
	case err != nil:
		return fmt.Errorf("bad #pragma version: %q", text)
	case n > uint64(MaxVersion):
		a.version = MaxVersion // Or else every instruction would be an error too.
		return fmt.Errorf("unsupported version: %d", n)
	case a.versioned && Version(n) != a.version:
		return fmt.Errorf("version mismatch: assembling v%d with v%d assembler", n, a.version)
	}
	a.version, a.versioned = Version(n), true
	return nil
}

func (a *assembler) define(args []token) error {
	if len(args) < 2 {
		return errors.New("define directive requires a name and body")
	}
	name := args[0].text
	if err := a.checkMacroName(name); err != nil {
		return err
	}
	a.macros[name] = args[1:]
	if _, err := a.expand(nil, args[1:], 0); err != nil {
		delete(a.macros, name)
		return err
	}
	return nil
}

func (a *assembler) checkMacroName(name string) error {
	for _, r := range name {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("+-*/^%&|~!><=?_@$", r) {
			return fmt.Errorf("%c character not allowed in macro name", r)
		}
	}
	unsigned := strings.TrimLeft(name[:1], "+-") + name[1:]
	if unsigned != "" && unicode.IsDigit(rune(unsigned[0])) {
		return fmt.Errorf("a macro name cannot begin with a number: %s", name)
	}
	_, isLabel := a.labels[name]
	_, isNamed := namedInts[name]
	isOpcode := literals[name] != nil || shorthands[name] != nil || byName[a.version][name] != nil
	taken := isLabel || isNamed || isOpcode || stringEncodings[name] != nil
	for _, o := range byName[a.version] {
		taken = taken || slices.ContainsFunc(o.immediates, func(imm immediate) bool {
			if imm.fields == nil {
				return false
			}
			_, f := imm.fields.find(name)
			return f != nil && f.since <= a.version
		})
	}
	if taken {
		return fmt.Errorf("%s cannot name a macro: it is an opcode, a field, a constant or a label", name)
	}
	return nil
}

// expand appends tokens with their macros replaced.
func (a *assembler) expand(out, tokens []token, depth int) (_ []token, err error) {
	if depth > maxMacroDepth {
		return nil, errors.New("macro expansion cycle discovered")
	}
	for _, t := range tokens {
		a.tokens++
		a.tokenBytes += len(t.text)
		if a.tokens > maxTokens {
			return nil, fmt.Errorf("the source has more than %d words, %w", maxTokens, errExpansion)
		}
		if a.tokenBytes > maxExpandedBytes {
			return nil, fmt.Errorf("the source has more than %d bytes, %w", maxExpandedBytes, errExpansion)
		}
		if body := a.macros[t.text]; body == nil {
			out = append(out, t)
		} else if out, err = a.expand(out, body, depth+1); err != nil {
			return nil, err
		}
	}
	return out, nil
}
