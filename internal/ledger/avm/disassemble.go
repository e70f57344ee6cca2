package avm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

// MaxDisassembleBytes is the longest program that Disassemble reads. No longer one can be sent.
const MaxDisassembleBytes = 16 << 10

// maxCommentBytes keeps a long constant that is loaded often from making the text a thousand times the program.
const maxCommentBytes = 128 << 10

// line is a disassembled instruction or label.
type line struct {
	pc   int
	text string
}

// Disassemble returns TEAL that assembles to the program.
func Disassemble(program []byte) (string, error) {
	if len(program) > MaxDisassembleBytes {
		return "", fmt.Errorf("the program is longer than the limit of %d bytes", MaxDisassembleBytes)
	}
	v, lines, err := disassemble(program, 0, len(program))
	if err != nil {
		return "", err
	}
	var text strings.Builder
	fmt.Fprintf(&text, "#pragma version %d\n", v)
	if LacksSalt(program) && !isStateful(program) {
		text.WriteString("#pragma autosalt false\n")
	}
	for _, l := range lines {
		text.WriteString(l.text + "\n")
	}
	return text.String(), nil
}

// isStateful takes a program that disassembles.
func isStateful(program []byte) bool {
	v, pc, _ := VersionOf(program)
	for in := new(instruction); pc < len(program); pc = in.end {
		_ = in.decode(program, v, pc)
		if in.stateful() {
			return true
		}
	}
	return false
}

// disassemble returns the lines whose places are from first to last.
func disassemble(program []byte, first, last int) (Version, []line, error) {
	v, start, err := VersionOf(program)
	if err != nil {
		return 0, nil, err
	}
	d := disassembler{labels: map[int]string{}}
	var in instruction
	for pc := start; pc < len(program); pc = in.end {
		if err := in.decode(program, v, pc); err != nil {
			return 0, nil, fmt.Errorf("pc=%d %w", pc, err)
		}
		if in.code == codeProto {
			in.targets = append(in.targets, pc) // It begins a subroutine, called or not.
		}
		for _, target := range in.targets {
			if d.labels[target] == "" {
				d.labels[target] = "label" + strconv.Itoa(len(d.labels)+1)
			}
		}
	}
	var lines []line
	for pc := start; pc <= last; pc = in.end {
		if label := d.labels[pc]; label != "" && pc >= first {
			lines = append(lines, line{pc, label + ":"})
		}
		if pc == len(program) {
			break
		}
		_ = in.decode(program, v, pc) // It passed above.
		d.follow(&in)
		if pc >= first {
			text, err := d.format(&in)
			if err != nil {
				return 0, nil, fmt.Errorf("pc=%d %w", pc, err)
			}
			lines = append(lines, line{pc, text})
		}
	}
	return v, lines, nil
}

type disassembler struct {
	labels        map[int]string
	ints, strings []Value
	commentBytes  int
}

func (d *disassembler) follow(in *instruction) {
	switch in.name {
	case "intcblock":
		d.ints = slices.Clone(in.values)
	case "bytecblock":
		d.strings = slices.Clone(in.values)
	}
}

func (d *disassembler) format(in *instruction) (string, error) {
	words := []string{in.name}
	for i, imm := range in.immediates {
		switch imm.form {
		case formByte:
			words = append(words, strconv.Itoa(int(in.small[i])))
		case formSigned:
			words = append(words, strconv.Itoa(int(int8(in.small[i]))))
		case formField:
			f := imm.fields.at(in.small[i], MaxVersion)
			if f == nil {
				return "", fmt.Errorf("invalid immediate for %s: %d", in.name, in.small[i])
			}
			words = append(words, f.name)
		}
	}
	for _, target := range in.targets {
		words = append(words, d.labels[target])
	}
	for _, v := range in.values {
		words = append(words, literal(v))
	}
	v, loads := d.loaded(in)
	if loads && d.commentBytes < maxCommentBytes {
		comment := v.Readable()
		d.commentBytes += len(comment)
		words = append(words, "//", comment)
	}
	return strings.Join(words, " "), nil
}

// loaded returns the constant that an instruction loads, if a comment would make that clearer.
func (d *disassembler) loaded(in *instruction) (Value, bool) {
	name, suffix, _ := strings.Cut(in.name, "_")
	i := int(in.small[0])
	if suffix != "" {
		i = int(suffix[0] - '0')
	}
	switch {
	case name == "pushbytes":
		return in.values[0], true
	case name == "intc" && i < len(d.ints):
		return d.ints[i], true
	case name == "bytec" && i < len(d.strings):
		return d.strings[i], len(d.strings[i].Bytes) <= 256
	}
	return Value{}, false
}

func literal(v Value) string {
	if v.IsBytes() {
		return fmt.Sprintf("0x%x", v.Bytes)
	}
	return strconv.FormatUint(v.Uint, 10)
}

// Readable writes a value as TEAL would: a number, an address, text in quotes or hexadecimal digits.
func (v Value) Readable() string {
	switch {
	case len(v.Bytes) == len(base.Address{}):
		return "addr " + base.Address(v.Bytes).String()
	case v.IsBytes() && !slices.ContainsFunc(v.Bytes, func(c byte) bool { return c < ' ' || c > '~' }):
		return strconv.Quote(string(v.Bytes))
	}
	return literal(v)
}

// lastOpcodes shows the instruction at pc after the two before it.
func lastOpcodes(program []byte, pc int) string {
	_, lines, _ := disassemble(program, pc-256, pc)
	var texts []string
	for i, opcodes := len(lines)-1, 0; i >= 0 && opcodes < 3; i-- {
		texts = append(texts, lines[i].text)
		if !strings.HasSuffix(lines[i].text, ":") {
			opcodes++
		}
	}
	slices.Reverse(texts)
	return strings.Join(texts, "; ")
}
