package avm_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// fieldRow is a line of testdata/fields.txt, with the heading above it.
type fieldRow struct {
	code             byte
	opcode, operands string

	number     byte
	name       string
	versions   span
	mode, want string
}

func fieldRows(t *testing.T) (rows []fieldRow) {
	n := notation{TB: t}
	var row fieldRow
	for _, e := range entries(t, "testdata/fields.txt") {
		if heading, found := strings.CutPrefix(e.text, "opcode "); found {
			words := strings.Fields(heading)
			row = fieldRow{code: n.hex(words[0])[0], opcode: words[1], operands: strings.Join(words[2:], " ")}
			continue
		}
		c := e.columns(t, 5)
		row.number, row.name, row.versions = byte(n.value(c[0]).Uint), c[1], spanOf(t, c[2])
		row.mode, row.want = c[3], c[4]
		rows = append(rows, row)
	}
	return rows
}

// expectField checks an instruction, whose bytes are code, in the assembler and in the machine.
// Only if it exists may they accept it.
func (s scene) expectField(n notation, operands, text string, code []byte, exists bool) {
	n.Helper()
	assembled, err := n.assemble(operands+";"+text, false)
	if exists && !bytes.HasSuffix(assembled, code) || !exists && err == nil {
		n.Errorf("v%d %s assembles to %x, %v", n.version, text, assembled, err)
	}
	r := s.run(n, slices.Concat(n.program(operands), code))
	unknown := r.says("illegal opcode") || r.says("invalid ") && r.says(fmt.Sprintf(" field %d.", code[1]))
	if unknown == exists {
		n.Errorf("v%d %s gave %s", n.version, text, r)
	}
}

// expectTyped checks that the assembler takes a source to leave a string or an integer, as its result does.
func (n notation) expectTyped(source, result string) {
	n.Helper()
	values := n.values(result)
	source += strings.Repeat("; pop", len(values)-1)
	if values[0].IsBytes() {
		n.expectTypeError(source+"; itob", "itob arg 0 wanted type")
	} else {
		n.expectTypeError(source+"; len", "len arg 0 wanted type")
	}
}

func TestFields(t *testing.T) {
	// The extra budget makes the call's as great as the signature's.
	scenes := map[string]scene{
		"sig": {group: "sig pay | pay"},
		"app": {group: namingAll.group + " | pay", options: avm.Options{ExtraBudget: 39_300}},
	}
	for _, row := range fieldRows(t) {
		text := row.opcode + " " + row.name
		source := row.operands + ";" + text
		t.Run(text, func(t *testing.T) {
			span{1, lastVersion}.each(t, func(n notation) {
				s := scenes["app"]
				if n.version < 2 {
					s = scenes["sig"]
				}
				s.expectField(n, row.operands, text, []byte{row.code, row.number}, row.versions.has(n.version))
			})
			row.versions.each(t, func(n notation) {
				for mode, s := range scenes {
					switch {
					case mode == "app" && n.version < 2:
					case row.mode == "any" || row.mode == mode:
						s.expect(n, source, row.want)
					case !s.run(n, n.program(source)).says("not allowed in current mode"):
						t.Errorf("v%d allows it as %s", n.version, mode)
					}
				}
			})
			notation{t, lastVersion}.expectTyped(source, row.want)
		})
	}
}

func TestNoFieldFollowsTheLast(t *testing.T) {
	last := map[string]fieldRow{}
	for _, row := range fieldRows(t) {
		last[row.opcode] = row
	}
	for _, row := range last {
		code := []byte{row.code, row.number + 1}
		namingAll.expectField(notation{t, lastVersion}, row.operands, row.opcode+" Next", code, false)
	}
}
