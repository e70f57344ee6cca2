package avm

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// link makes the program. A salted one gets an unused integer, the least with which its address is
// no public key, so that no private key can ever sign for its account.
func (a *assembler) link() *Program {
	ints := a.ints.settle(a)
	strings := a.strings.settle(a)
	a.settleJumps()
	p := a.layOut(ints, strings)
	if len(p.Code) > maxCodeBytes {
		a.stop(a.statements[len(a.statements)-1].Position, errLongProgram)
	}
	gathered := ints.values
	salted := len(a.list) == 0 && a.isSalted()
	for salt := 0; salted && hashesToKey(p.Code); salt++ {
		ints.values = append(gathered, Uint(salt))
		if len(gathered) > 0 {
			p = a.layOut(ints, strings)
		} else {
			p = a.layOut(strings)
			p.Code = ints.append(p.Code)
		}
	}
	return p
}

func (a *assembler) isSalted() bool {
	if a.autosalt != nil {
		return *a.autosalt
	}
	return a.version >= sinceSalt && !slices.ContainsFunc(a.statements, func(s statement) bool { return s.stateful() })
}

// stateful reports whether the instruction shows that its program is no logic signature.
func (in *instruction) stateful() bool {
	for i, imm := range in.immediates {
		if (imm.fields == txnScalars || imm.fields == txnArrays) && txnFields[in.small[i]].effect {
			return true
		}
	}
	return in.mode == Application
}

func hashesToKey(program []byte) bool { return sig.IsPoint(sig.PublicKey(txn.ProgramAddress(program))) }

// LacksSalt reports whether a program should have been salted, since a key could sign for its account.
func LacksSalt(program []byte) bool {
	v, _, err := VersionOf(program)
	return err == nil && v >= sinceSalt && hashesToKey(program)
}

// layOut puts the statements after some blocks of constants, and fills in their branches.
func (a *assembler) layOut(blocks ...instruction) *Program {
	p := &Program{[]byte{byte(a.version)}, make(map[int]Position, len(a.statements))}
	for _, block := range blocks {
		if len(block.values) > 0 {
			p.Code = block.append(p.Code)
		}
	}
	for i := range a.statements {
		s := &a.statements[i]
		s.pc = len(p.Code)
		p.Positions[s.pc] = s.Position
		p.Code = append(s.append(p.Code), s.jump...)
		s.end = len(p.Code)
	}
	for i := range a.statements {
		s := &a.statements[i]
		if s.jumps() {
			continue
		}
		for j, label := range s.labels {
			if a.enough {
				return p
			}
			offset, err := a.offset(label.text, s.end, len(p.Code))
			a.report(label.Position, err)
			binary.BigEndian.PutUint16(p.Code[s.end-2*(len(s.labels)-j):], uint16(offset))
		}
	}
	return p
}

func (a *assembler) offset(label string, from, size int) (int, error) {
	i, defined := a.labels[label]
	target := size
	if i < len(a.statements) {
		target = a.statements[i].pc
	}
	switch offset := target - from; {
	case !defined:
		return 0, fmt.Errorf("reference to undefined label %q", label)
	case offset < 0 && a.version < sinceLoops:
		return 0, fmt.Errorf("label %q is a back reference, back jump support was introduced in v4", label)
	case offset < math.MinInt16 || offset > math.MaxInt16 || target == size && a.version < 2:
		return 0, fmt.Errorf("label %q is too far away", label)
	default:
		return offset, nil
	}
}

// append encodes an instruction, with zeros for its labels and nothing for its jump.
func (in *instruction) append(code []byte) []byte {
	code = append(code, in.code)
	if in.sub != 0 {
		code = append(code, in.sub)
	}
	for i, imm := range in.immediates {
		switch imm.form {
		case formByte, formSigned, formField:
			code = append(code, in.small[i])
		case formLabel:
			code = append(code, 0, 0)
		case formLabels:
			code = append(append(code, byte(len(in.targets))), make([]byte, 2*len(in.targets))...)
		case formUints, formStrings:
			code = binary.AppendUvarint(code, uint64(len(in.values)))
		}
	}
	for _, v := range in.values {
		code = append(binary.AppendUvarint(code, v.Uint+uint64(len(v.Bytes))), v.Bytes...)
	}
	return code
}

// SourceMap is version 3 of the format that browsers read. Each byte of a program stands for a line.
type SourceMap struct {
	Version  int      `json:"version"`
	Sources  []string `json:"sources"`
	Names    []string `json:"names"`
	Mappings string   `json:"mappings"`
}

// SourceMap maps the program to a source of some name.
func (p *Program) SourceMap(name string) SourceMap {
	segments := make([]string, len(p.Code))
	var last Position
	used := 0
	for pc := range segments {
		if at, ok := p.Positions[pc]; ok {
			segments[pc] = "AA" + vlq(at.Line-last.Line) + vlq(at.Column-last.Column)
			last, used = at, pc+1
		}
	}
	mappings := strings.Join(segments[:max(used, 1)], ";")
	return SourceMap{Version: 3, Sources: []string{name}, Names: []string{}, Mappings: mappings}
}

// vlq writes a number in digits of five bits, the lowest first, with its sign in the lowest bit.
func vlq(n int) (text string) {
	const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	n <<= 1
	if n < 0 {
		n = -n | 1
	}
	for ; n >= 32; n >>= 5 {
		text += string(digits[n&31|32])
	}
	return text + string(digits[n])
}
