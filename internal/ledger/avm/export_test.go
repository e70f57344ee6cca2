package avm

var Cases = cases

// CheckAs is the checker, with the most budget that a group has.
func CheckAs(program []byte, mode Mode) error { return check(program, mode, 0, 16*SignatureBudget) }

// Mark notes the opcode at a place in a program.
func Mark(ran map[string]bool, program []byte, pc int) {
	ran[byCode[program[0]][program[pc]].name] = true
}

// Unmarked lists the supported opcodes that Mark has not seen.
func Unmarked(ran map[string]bool) (names []string) {
	for name, o := range byName[MaxVersion] {
		if !ran[name] && o.run != nil {
			names = append(names, name)
		}
	}
	return names
}
