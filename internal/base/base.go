// Package base holds the few types that every other package speaks in.
package base

import (
	"math"
	"strconv"
)

// Round numbers a block. The genesis block is round 0.
type Round uint64

// Back returns the round n before r, or 0 if there is none.
func (r Round) Back(n Round) Round { return r - min(r, n) }

// Step numbers a step of a round as the paper does, from 1.
type Step uint32

const (
	// StepPropose is the step in which potential leaders offer blocks.
	StepPropose Step = 1
	// StepFinal is the committee of the final vote. It sorts after every other step.
	StepFinal Step = math.MaxUint32
)

func (s Step) String() string {
	if s == StepFinal {
		return "final"
	}
	return strconv.FormatUint(uint64(s), 10)
}

// Slot is one step of one round: the span for which a user has one vote and one key.
type Slot struct {
	Round Round
	Step  Step
}

// Before reports whether s comes earlier than t.
func (s Slot) Before(t Slot) bool {
	return s.Round < t.Round || s.Round == t.Round && s.Step < t.Step
}

// Next returns the slot that follows s.
func (s Slot) Next() Slot {
	if s.Step == StepFinal {
		return Slot{s.Round + 1, StepPropose}
	}
	return Slot{s.Round, s.Step + 1}
}

func (s Slot) String() string {
	return "round " + strconv.FormatUint(uint64(s.Round), 10) + " step " + s.Step.String()
}
