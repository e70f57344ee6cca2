package avm

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	// widestJump reaches anywhere in maxCodeBytes.
	widestJump = 3
	// maxJumpPasses bounds the time. A pass is needed for each jump that shrinks only because the last one did.
	maxJumpPasses = 100
)

func (o *op) jumps() bool { return len(o.immediates) == 1 && o.immediates[0].form == formJump }

// settleJumps writes the offsets of jumps. They start wide and shrink for as long as any can, which gives
// Algorand's bytes. To let them grow instead would sometimes give fewer.
func (a *assembler) settleJumps() {
	var jumps []int // Statements.
	sizes := make([]int, len(a.statements))
	for i := range a.statements {
		s := &a.statements[i]
		sizes[i] = len(s.append(nil))
		if s.jumps() && a.checkJump(i) {
			jumps = append(jumps, i)
			s.jump = make([]byte, widestJump)
		}
	}
	places := make([]int, len(a.statements)+1)
	for range maxJumpPasses {
		for i := range a.statements {
			places[i+1] = places[i] + sizes[i] + len(a.statements[i].jump)
		}
		if !a.writeJumps(jumps, places) {
			return
		}
	}
	a.stop(a.statements[jumps[0]].Position, errors.New("the widths of the branches depend on each other too deeply"))
}

// checkJump reports a jump that cannot be written.
func (a *assembler) checkJump(i int) bool {
	label := a.statements[i].labels[0]
	switch target, defined := a.labels[label.text]; {
	case !defined:
		a.report(label.Position, fmt.Errorf("reference to undefined label %q", label.text))
	case target == i:
		a.report(label.Position, fmt.Errorf("branch to start of same instruction: %q", label.text))
	default:
		return true
	}
	return false
}

// writeJumps encodes them for statements at some places, and reports whether any has shrunk.
func (a *assembler) writeJumps(jumps, places []int) (shrunk bool) {
	for _, i := range jumps {
		s := &a.statements[i]
		target, from := a.labels[s.labels[0].text], i
		if target > i {
			from++
		}
		width := len(s.jump)
		s.jump = binary.AppendVarint(s.jump[:0], int64(places[target]-places[from]))
		shrunk = shrunk || len(s.jump) != width
	}
	return shrunk
}
