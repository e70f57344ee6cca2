package arc56

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

const templatePrefix = "TMPL_"

var otherPrefix = regexp.MustCompile(`^[A-Z]+_\w+$`)

// Template is a constant of a program that is chosen when it is deployed.
type Template struct {
	// Name lacks TMPL_.
	Name string
	Type *Type
	// Value is its encoding, or nil if it has none yet.
	Value []byte
}

// Encode is Type.Encode, except that an address is its 32 bytes, as ARC-32 does not say which variables are such.
func (t Template) Encode(text string, accounts Accounts) ([]byte, error) {
	if address, err := base.ParseAddress(text); err == nil && t.Type.Kind == AVMBytes {
		return address[:], nil
	}
	return t.Type.Encode(text, accounts)
}

// DeclaresTemplates reports whether the file lists any variable, be it in the TEAL or not.
func (c *Contract) DeclaresTemplates() bool { return len(c.templates) > 0 }

// TemplateName returns a name without TMPL_.
func TemplateName(name string) string { return strings.TrimPrefix(name, templatePrefix) }

// word is a part of a line of TEAL.
type word struct{ start, end int }

// words splits a line at spaces and semicolons outside quotes, up to its comment.
func words(line string) (all []word, comment string) {
	start, isQuoted := -1, false
	finish := func(end int) {
		if start >= 0 {
			all, start = append(all, word{start, end}), -1
		}
	}
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case isQuoted && c == '\\':
			i++
		case isQuoted:
			isQuoted = c != '"'
		case strings.HasPrefix(line[i:], "//") && !isInBase64(line, all, start):
			finish(i)
			return all, line[i+2:]
		case c == ' ' || c == '\t' || c == ';' || c == '\r' || c == '\n':
			finish(i)
		default:
			isQuoted = c == '"'
			if start < 0 {
				start = i
			}
		}
	}
	finish(len(line))
	return all, ""
}

// isInBase64 reports whether two slashes here are digits, and begin no comment.
func isInBase64(line string, before []word, start int) bool {
	if start >= 0 && (strings.HasPrefix(line[start:], "b64(") || strings.HasPrefix(line[start:], "base64(")) {
		return true
	}
	if len(before) == 0 {
		return false
	}
	last := before[len(before)-1]
	return line[last.start:last.end] == "b64" || line[last.start:last.end] == "base64"
}

// templateSlots are the opcodes that take constants, with the type that each gives a variable that has none.
var templateSlots = map[string]*Type{
	"intcblock": avmUintType, "int": avmUintType, "pushint": avmUintType, "pushints": avmUintType,
	"bytecblock": avmBytesType, "byte": avmBytesType, "pushbytes": avmBytesType, "pushbytess": avmBytesType,
	"addr": addressType,
}

// replaceTemplates puts in place of each variable what spell returns for it and for the type that its opcode takes.
func (c *Contract) replaceTemplates(teal string, spell func(t Template, slot *Type) string) string {
	var out strings.Builder
	hasMacros := strings.Contains(teal, "#define")
	for line := range strings.Lines(teal) {
		all, _ := words(line)
		var slot *Type
		done := 0
		for _, w := range all {
			text := line[w.start:w.end]
			slot = cmp.Or(templateSlots[text], slot)
			name, isVariable := strings.CutPrefix(text, templatePrefix)
			declared, isDeclared := c.templates[name] // A compiler may be told to use another prefix.
			if opcode := line[all[0].start:all[0].end]; strings.HasSuffix(opcode, "cblock") && !hasMacros {
				isVariable = isVariable || otherPrefix.MatchString(text) // ARC-32 does not declare them.
			}
			if slot == nil || !isVariable && !isDeclared || templateSlots[text] != nil {
				continue
			}
			if !isDeclared {
				declared = Template{Name: name, Type: slot}
			}
			out.WriteString(line[done:w.start])
			out.WriteString(spell(declared, slot))
			done = w.end
		}
		out.WriteString(line[done:])
	}
	return out.String()
}

// Templates returns the variables that the programs' TEAL has, in order of their names.
func (c *Contract) Templates() (all []Template) {
	seen := map[string]bool{}
	for _, teal := range []string{c.Approval.TEAL, c.Clear.TEAL} {
		c.replaceTemplates(teal, func(t Template, _ *Type) string {
			if !seen[t.Name] {
				seen[t.Name], all = true, append(all, t)
			}
			return ""
		})
	}
	slices.SortFunc(all, func(a, b Template) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

// Fill returns the TEAL of one of the contract's programs with its variables replaced, line for line.
// Values are encodings by name. A variable that has none gets zero, or no bytes.
func (c *Contract) Fill(p *Program, values map[string][]byte) (_ string, err error) {
	teal := c.replaceTemplates(p.TEAL, func(t Template, slot *Type) string {
		value, isGiven := values[t.Name]
		switch {
		case slot == avmBytesType:
			return fmt.Sprintf("0x%x", value)
		case slot == addressType && (!isGiven || len(value) == addressType.size):
			var address base.Address
			copy(address[:], value)
			return address.String()
		case !isGiven:
			return "0"
		case slot == avmUintType && t.Type.Kind == Bool && len(value) == 1:
			return strconv.Itoa(int(value[0] / topBit))
		case slot == avmUintType && t.Type.isNumber() && len(value) <= avmUintType.size:
			return Value{Type: avmUintType, bytes: value}.digits()
		}
		err = fmt.Errorf("the template variable %.60q is a %.60s, but the program uses it as a %s",
			t.Name, t.Type.Name(), slot.Name())
		return ""
	})
	return teal, err
}
