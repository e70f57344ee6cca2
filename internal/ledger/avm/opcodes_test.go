package avm_test

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// opcodeRow is a line of testdata/opcodes.txt.
type opcodeRow struct {
	code          []byte
	text          string
	versions      span
	mode, cost    string
	takes, leaves []string
}

func opcodeRows(t *testing.T) (rows []opcodeRow) {
	for _, e := range entries(t, "testdata/opcodes.txt") {
		c := e.columns(t, 6)
		takes, leaves, _ := strings.Cut(c[5], ":")
		rows = append(rows, opcodeRow{
			code: notation{TB: t}.hex(c[0]), text: c[1], versions: spanOf(t, c[2]), mode: c[3], cost: c[4],
			takes: strings.Fields(takes), leaves: strings.Fields(leaves),
		})
	}
	return rows
}

// eachOpcode calls do for each row, at its first version and its last.
func eachOpcode(t *testing.T, do func(notation, opcodeRow)) {
	for _, row := range opcodeRows(t) {
		for _, v := range slices.Compact([]avm.Version{row.versions.first, row.versions.last}) {
			do(notation{t, v}, row)
		}
	}
}

// operands returns a value of each type that the instruction takes.
func (row opcodeRow) operands() (words []string) {
	for _, kind := range row.takes {
		switch kind {
		case "int", "any":
			words = append(words, "1")
		case "bytes", "big", "key", "name":
			words = append(words, "0x01")
		default:
			words = append(words, "0x01*"+kind)
		}
	}
	return words
}

// mistyped is operands, but for one that is a string in place of an integer, or the other way round.
func (row opcodeRow) mistyped(i int) []string {
	words := row.operands()
	if words[i] == "1" {
		words[i] = "0x01"
	} else {
		words[i] = "1"
	}
	return words
}

// after returns the instruction's own bytes between some operands and an err, to which a branch leads.
func (row opcodeRow) after(n notation, operands []string) []byte {
	return slices.Concat(n.program(strings.Join(operands, " ")), row.code, []byte{0})
}

// source is like after. It declares the constants that intc and bytec need.
func (row opcodeRow) source(operands []string, then string) string {
	blocks := ""
	if strings.HasPrefix(row.text, "intc") || strings.HasPrefix(row.text, "bytec") {
		blocks = "intcblock 0 0 0 0 0; bytecblock 0x 0x 0x 0x 0x;"
	}
	return fmt.Sprintf("%s %s; %s; %s; label1: err", blocks, strings.Join(operands, " "), row.text, then)
}

var richCall = scene{group: "appl", options: avm.Options{ExtraBudget: 100_000}}

func (row opcodeRow) run(n notation, operands []string) *result {
	if row.mode == "app" {
		return richCall.run(n, row.after(n, operands))
	}
	return asSignature.run(n, row.after(n, operands))
}

// charged returns what the instruction cost, since each of the other steps costs 1.
func (r *result) charged() int { return int(r.spent) - (r.steps - 1) }

func TestTheLastVersionIsTheTables(t *testing.T) {
	if avm.MaxVersion != lastVersion {
		t.Errorf("the machine has version %d, and the tables end at %d", avm.MaxVersion, lastVersion)
	}
}

func TestOpcodesExistInTheirVersionsOnly(t *testing.T) {
	rows := opcodeRows(t)
	for _, row := range rows {
		span{0, lastVersion}.each(t, func(n notation) {
			v := max(n.version, 1) // Version 0 is another name of version 1.
			if !row.versions.has(v) {
				replaces := func(r opcodeRow) bool { return r.text == row.text && r.versions.has(v) }
				if !slices.ContainsFunc(rows, replaces) {
					row.expectAbsent(n)
				}
				return
			}
			code, err := n.assemble(row.source(nil, ""), false)
			if err != nil || !bytes.HasSuffix(code, append(slices.Clip(row.code), 0)) {
				t.Errorf("v%d %s assembles to %x, %v", n.version, row.text, code, err)
			}
			text, err := avm.Disassemble(row.after(n, nil))
			if err != nil || !strings.Contains(strings.ReplaceAll(text, " //", "\n"), "\n"+row.text+"\n") {
				t.Errorf("v%d %x disassembles to %q, %v", n.version, row.code, text, err)
			}
		})
	}
}

func (row opcodeRow) expectAbsent(n notation) {
	_, err := n.assemble(row.source(nil, ""), false)
	if err == nil || !strings.Contains(err.Error(), "was introduced in v") {
		n.Errorf("v%d %s assembles with %v", n.version, row.text, err)
	}
	r := scene{group: "sig pay"}.run(n, row.after(n, row.operands()))
	if !r.meets(n, fmt.Sprintf("refused: illegal opcode 0x%02x", row.code[0])) && !r.says("invalid ECDSA field") {
		n.Errorf("v%d %s gave %s", n.version, row.text, r)
	}
}

func TestOtherBytesAreNoOpcodes(t *testing.T) {
	known := map[byte]bool{}
	for _, row := range opcodeRows(t) {
		known[row.code[0]] = true
	}
	for code := range 256 {
		if !known[byte(code)] {
			asCall.expect(notation{t, lastVersion}, fmt.Sprintf("raw %02x", code), "refused: illegal opcode")
		}
	}
}

func TestOpcodesKeepToTheirModes(t *testing.T) {
	eachOpcode(t, func(n notation, row opcodeRow) {
		for mode, s := range map[string]scene{"sig": {group: "sig pay | [pay]*3"}, "app": richCall} {
			if mode == "app" && n.version < 2 {
				continue
			}
			r := s.run(n, row.after(n, row.operands()))
			allowed := row.mode == "any" || row.mode == mode
			if allowed && !r.started || !allowed && !r.meets(n, "refused: not allowed in current mode") {
				t.Errorf("v%d %s as %s gave %s", n.version, row.text, mode, r)
			}
		}
	})
}

// An opcode is charged even if it fails, so any operands of the right types will do.
func TestOpcodesHaveTheirCosts(t *testing.T) {
	eachOpcode(t, func(n notation, row opcodeRow) {
		expect := func(operands []string, want int) {
			got := row.run(n, operands).charged()
			if got != want {
				t.Errorf("v%d %v; %s costs %d instead of %d", n.version, operands, row.text, got, want)
			}
		}
		if flat, err := strconv.Atoi(row.cost); err == nil {
			expect(row.operands(), flat)
			return
		}
		var least, each, chunk int
		var letter rune
		_, err := fmt.Sscanf(row.cost, "%d+%d/%d%c", &least, &each, &chunk, &letter)
		n.must(err)
		for length, chunks := range map[int]int{0: 0, 1: 1, chunk: 1, chunk + 1: 2, 3 * chunk: 3} {
			operands := row.operands()
			operands[letter-'A'] = fmt.Sprint("0x01*", length)
			expect(operands, least+each*chunks)
		}
	})
}

func TestOpcodesCheckTheirOperandsBeforeTheyAreCharged(t *testing.T) {
	eachOpcode(t, func(n notation, row opcodeRow) {
		for i, kind := range row.takes {
			want := fmt.Sprintf("arg %d wanted", i)
			r := row.run(n, row.mistyped(i))
			if r.says(want) != (kind != "any") || kind != "any" && r.charged() != 0 {
				t.Errorf("v%d %v; %s gave %s, for %d", n.version, row.mistyped(i), row.text, r, r.charged())
			}
		}
		if len(row.takes) > 0 {
			r := row.run(n, row.operands()[1:])
			if !r.meets(n, "fails: stack underflow") || r.charged() != 0 {
				t.Errorf("v%d %s, short of an operand, gave %s, for %d", n.version, row.text, r, r.charged())
			}
		}
	})
}

// expectTypeError checks that the assembler refuses a source, with some words.
func (n notation) expectTypeError(source, words string) {
	n.Helper()
	_, err := n.assemble(source, true)
	if err == nil || !strings.Contains(err.Error(), words) {
		n.Errorf("v%d %s\nassembles with %v\nwant %s", n.version, source, err, words)
	}
}

func TestTheAssemblerKnowsTheTypesOfOpcodes(t *testing.T) {
	eachOpcode(t, func(n notation, row opcodeRow) {
		for i, kind := range row.takes {
			want := fmt.Sprintf("arg %d wanted type", i)
			if kind != "any" {
				n.expectTypeError(row.source(row.mistyped(i), ""), want)
			}
			if isValue(kind) {
				operands := row.operands()
				operands[i] += "+0x01"
				n.expectTypeError(row.source(operands, ""), want)
			}
			if kind == "big" || kind == "key" || kind == "name" {
				operands := row.operands()
				operands[i] = "0x01*64"
				_, err := n.assemble(row.source(operands, ""), true)
				n.must(err)
				operands[i] = "0x01*65"
				n.expectTypeError(row.source(operands, ""), want)
			}
		}
		for i, kind := range row.leaves {
			pops := strings.Repeat("pop;", len(row.leaves)-1-i)
			if kind == "int" {
				n.expectTypeError(row.source(row.operands(), pops+"len"), "len arg 0 wanted type")
			} else if kind != "any" {
				n.expectTypeError(row.source(row.operands(), pops+"itob"), "itob arg 0 wanted type")
			}
		}
	})
}

func TestEveryOpcodeAndFieldHasARow(t *testing.T) {
	listed := map[string]bool{}
	for _, row := range opcodeRows(t) {
		name, _, _ := strings.Cut(row.text, " ")
		listed[name] = true
		listed[row.text] = true
	}
	for _, row := range fieldRows(t) {
		listed[row.opcode+" "+row.name] = true
	}
	for _, row := range txnFieldRows(t) {
		for _, opcode := range row.opcodes() {
			listed[opcode+" "+row.name] = true
		}
	}
	for name, fields := range avm.Opcodes() {
		if !listed[name] {
			t.Errorf("testdata/opcodes.txt lacks %s", name)
		}
		for _, field := range fields {
			if !listed[name+" "+field] {
				t.Errorf("no table in testdata has %s %s", name, field)
			}
		}
	}
}
