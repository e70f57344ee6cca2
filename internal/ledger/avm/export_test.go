package avm

import "github.com/allot-ledger/allot/internal/chain/rules"

var (
	Cases          = cases
	CanonicalPoint = canonicalPoint
)

// CheckAs is the checker, with the most budget that a group has.
func CheckAs(program []byte, mode Mode) error {
	return check(program, mode, rules.Of(rules.Latest), 0, 16*SignatureBudget)
}

// NameAt returns the name of the opcode at a place in a program.
func NameAt(program []byte, pc int) string { return must(opAt(program[pc:], Version(program[0]))).name }

// Opcodes lists the opcodes, each with the fields that it can name.
// The tests use it only to find what their tables lack.
func Opcodes() map[string][]string {
	all := map[string][]string{}
	for name, o := range byName[MaxVersion] {
		all[name] = nil
		for _, imm := range o.immediates {
			if imm.fields == nil {
				continue
			}
			for _, f := range imm.fields.fields {
				if f.name != "" {
					all[name] = append(all[name], f.name)
				}
			}
		}
	}
	return all
}
