package avm

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// instruction is an opcode with its immediates.
type instruction struct {
	*op
	pc, end int
	small   [3]byte // The immediates of one byte, by their places.
	values  []Value // Constants.
	targets []int   // Where its branches lead.
}

// decode reads the instruction at pc, reusing the lists of in.
func (in *instruction) decode(program []byte, v Version, pc int) error {
	o, err := opAt(program[pc:], v)
	if err != nil {
		return err
	}
	*in = instruction{op: o, pc: pc, values: in.values[:0], targets: in.targets[:0]}
	if pc+in.size > len(program) {
		return fmt.Errorf("%s program ends short of immediate values", in.name)
	}
	in.end = pc + 1
	if in.sub != 0 {
		in.end++
	}
	for i, imm := range in.immediates {
		switch imm.form {
		case formByte, formSigned, formField:
			in.small[i] = program[in.end]
			in.end++
		case formLabel:
			in.end += 2
			in.targets = append(in.targets, in.end+offsetAt(program, in.end-2))
		case formJump:
			target, end := jumpAt(program, pc)
			if end <= pc+1 {
				return fmt.Errorf("%s has a branch target that is malformed or cut short", in.name)
			}
			in.targets, in.end = append(in.targets, target), end
		case formLabels:
			if in.end >= len(program) || in.end+1+2*int(program[in.end]) > len(program) {
				return fmt.Errorf("%s claims to extend beyond program", in.name)
			}
			in.end += 1 + 2*int(program[in.end])
			for at := pc + 2; at < in.end; at += 2 {
				in.targets = append(in.targets, in.end+offsetAt(program, at))
			}
		default:
			in.values, in.end, err = appendConstants(in.values, program, in.end, imm.form)
		}
		if err != nil {
			return fmt.Errorf("%s %w", in.name, err)
		}
	}
	return nil
}

func offsetAt(program []byte, at int) int { return int(int16(binary.BigEndian.Uint16(program[at:]))) }

// jumpAt reads the instruction at pc, which has a formJump. That counts back from its start, or on from its end.
func jumpAt(program []byte, pc int) (target, end int) {
	wide, width := binary.Varint(program[pc+1:])
	offset := int(min(max(wide, -maxCodeBytes), maxCodeBytes)) // Outside any program, and cannot overflow.
	end = pc + 1 + width
	if offset < 0 {
		return pc + offset, end
	}
	return end + offset, end
}

var errShortConstant = errors.New("has a constant that is malformed or runs past the end of the program")

// appendConstants reads one constant or a list of them, and returns the place after them.
func appendConstants(values []Value, program []byte, at int, f form) ([]Value, int, error) {
	count := uint64(1)
	if f == formUints || f == formStrings {
		var width int
		if count, width = binary.Uvarint(program[at:]); width <= 0 {
			return values, at, errShortConstant
		}
		at += width
	}
	for range count {
		n, width := binary.Uvarint(program[at:])
		if width <= 0 {
			return values, at, errShortConstant
		}
		at += width
		if f == formUint || f == formUints {
			values = append(values, Uint(n))
			continue
		}
		if n > uint64(len(program)-at) {
			return values, at, errShortConstant
		}
		end := at + int(n)
		values = append(values, Bytes(program[at:end:end]))
		at = end
	}
	return values, at, nil
}
