// Package locate says where in its source a program is at some byte.
package locate

import (
	"bytes"

	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// The opcodes that exist in order to fail, so that a comment on one is a message.
const (
	opErr    = 0x00
	opAssert = 0x44
)

// Map is of one program.
type Map struct {
	// Foreign is set if the file has another program than the one that runs. Nothing is then taken from it.
	Foreign bool
	// Disassembled is set if the lines are not those of a source.
	Disassembled bool

	code      []byte
	described *arc56.Program
	lines     arc56.Lines
	positions map[int]avm.Position
	// shift is how much longer the constants are in the code than in what was assembled.
	shift int
}

// Approval maps an approval program. The contract may be nil, and so may the values of its template variables.
func Approval(c *arc56.Contract, values map[string][]byte, code []byte) *Map {
	if c == nil {
		return newMap(nil, nil, nil, code)
	}
	return newMap(c, &c.Approval, values, code)
}

// Clear is Approval for a clear state program.
func Clear(c *arc56.Contract, values map[string][]byte, code []byte) *Map {
	if c == nil {
		return newMap(nil, nil, nil, code)
	}
	return newMap(c, &c.Clear, values, code)
}

func newMap(c *arc56.Contract, p *arc56.Program, values map[string][]byte, code []byte) *Map {
	m := &Map{code: code}
	if p != nil {
		hasTemplates := len(c.Templates()) > 0
		teal, err := c.Fill(p, values)
		if err == nil && m.use(teal, hasTemplates) {
			m.described, m.lines = p, arc56.SplitLines(p.TEAL)
			return m
		}
		hasTemplates = hasTemplates || p.TEAL == "" && c.DeclaresTemplates()
		m.Foreign = (p.TEAL != "" || len(p.Code) > 0) && !isSame(p.Code, code, hasTemplates)
		if !m.Foreign {
			m.described = p
		}
	}
	m.Disassembled = true
	teal, err := avm.Disassemble(code)
	if err == nil && m.use(teal, false) {
		m.lines = arc56.SplitLines(teal)
	}
	return m
}

func isSame(a, b []byte, butForConstants bool) bool {
	if butForConstants && len(a) > 0 && len(b) > 0 {
		return a[0] == b[0] && bytes.Equal(a[arc56.ConstantsEnd(a):], b[arc56.ConstantsEnd(b):])
	}
	return bytes.Equal(a, b)
}

// use takes the positions of TEAL if it assembles to the code.
func (m *Map) use(teal string, butForConstants bool) bool {
	if teal == "" {
		return false
	}
	p, err := avm.Assemble(teal)
	if err != nil || !isSame(p.Code, m.code, butForConstants) {
		return false
	}
	m.positions, m.shift = p.Positions, len(m.code)-len(p.Code)
	return true
}

func (m *Map) position(pc int) (_ avm.Position, ok bool) {
	if m.shift != 0 && pc < arc56.ConstantsEnd(m.code) {
		return avm.Position{}, false
	}
	position, ok := m.positions[pc-m.shift]
	return position, ok
}

// At returns all that is known of the instruction at a byte.
func (m *Map) At(pc int) (place arc56.Place) {
	if m.described != nil {
		place = m.described.Place(m.code, pc)
	}
	position, isKnown := m.position(pc)
	if !isKnown {
		return place
	}
	place.Line = position.Line + 1
	place = m.lines.Describe(place)
	if place.Message == "" && !m.Disassembled && (m.code[pc] == opErr || m.code[pc] == opAssert) {
		place.Message = m.lines.Remark(place.Line)
	}
	return place
}

// Instruction returns the one at a byte, as its source has it.
func (m *Map) Instruction(pc int) string {
	position, isKnown := m.position(pc)
	if !isKnown {
		return "(constants)" // The assembler has made their blocks.
	}
	return m.lines.Statement(position.Line+1, position.Column)
}
