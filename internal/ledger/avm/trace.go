package avm

import "github.com/allot-ledger/allot/internal/base"

// Tracer watches a group's programs. Its calls nest as the programs do.
type Tracer interface {
	BeginProgram(Run)
	EndProgram(spent Cost, err error)
	// BeginStep is told how many of the highest values the instruction will replace, and EndStep
	// with what, unless it fails. The list is good until the call returns.
	BeginStep(pc, replaced int)
	EndStep(added []Value)
	Stored(slot uint8, v Value)
	// Touching comes before a program reads or changes a key, and Changed after a change.
	// A box is a key of the global store, with box set.
	Touching(s Store, box bool, key []byte)
	Changed(c Change, box bool)
	// BeginGroup announces inner transactions, and BeginTxn and EndTxn enclose each that is reached.
	BeginGroup(g *Group)
	BeginTxn(t *Txn)
	EndTxn(err error)
}

// Run says which program is starting.
type Run struct {
	Mode     Mode
	App      base.AppID
	Clearing bool
	Program  []byte
}

// touched returns the number of the highest values that the running instruction takes or moves.
func (m *machine) touched() int {
	var f frame
	if len(m.frames) > 0 {
		f = m.frames[len(m.frames)-1]
	}
	switch m.op.name {
	case "bury", "cover", "uncover", "match":
		return int(m.immediate(0)) + 1
	case "dig":
		return 0
	case "popn":
		return int(m.immediate(0))
	case "frame_bury":
		return max(1, len(m.stack)-f.height-int(int8(m.immediate(0))))
	case "return":
		return len(m.stack)
	case "retsub":
		if f.declared {
			return max(0, len(m.stack)-f.height+f.args)
		}
	}
	return len(m.op.takes)
}
