package base

import (
	"cmp"
	"math"
	"strconv"
)

// Step numbers a step of a round. The paper's steps come first, from 1, then the final vote, and
// then those of overtime. That is not the order of their numbers, so use Compare.
type Step uint32

const (
	// StepPropose is the step in which potential leaders offer blocks.
	StepPropose Step = 1
	// StepFinal is the committee of the final vote.
	StepFinal Step = math.MaxUint32
	// StepOvertime is the first step of overtime, and StepLast the last of any round.
	StepOvertime Step = 1 << 31
	StepLast     Step = StepFinal - 1
)

// Overtime numbers a round of overtime, from 1.
type Overtime uint32

// Phase is one of the three steps of a round of overtime.
type Phase uint8

// The phases, in order.
const (
	Nominate Phase = iota
	Lock
	Finalize

	phases = 3
)

func (p Phase) String() string { return [phases]string{"nominate", "lock", "finalize"}[p] }

// OvertimeStep returns a step of overtime.
func OvertimeStep(n Overtime, p Phase) Step { return StepOvertime + Step(n-1)*phases + Step(p) }

// IsOrdinary reports whether s is one of the paper's steps.
func (s Step) IsOrdinary() bool { return s < StepOvertime }

// IsOvertime reports whether s is a step of overtime.
func (s Step) IsOvertime() bool { return s >= StepOvertime && s != StepFinal }

// Overtime undoes OvertimeStep. For any other step it returns 0 and Nominate.
func (s Step) Overtime() (Overtime, Phase) {
	if !s.IsOvertime() {
		return 0, Nominate
	}
	return Overtime((s-StepOvertime)/phases + 1), Phase((s - StepOvertime) % phases)
}

// Compare orders two steps of one round.
func (s Step) Compare(t Step) int { return cmp.Compare(s.place(), t.place()) }

// place is a number that sorts steps.
func (s Step) place() Step {
	switch {
	case s == StepFinal:
		return StepOvertime
	case s.IsOvertime():
		return s + 1
	}
	return s
}

func (s Step) String() string {
	switch n, phase := s.Overtime(); {
	case s == StepFinal:
		return "final"
	case s == StepLast:
		return "last"
	case n > 0:
		return phase.String() + "-" + strconv.FormatUint(uint64(n), 10)
	}
	return strconv.FormatUint(uint64(s), 10)
}

// Slot is one step of one round: the span for which a user has one vote and one key.
type Slot struct {
	Round Round
	Step  Step
}

// EndOf returns the last slot of a round.
func EndOf(r Round) Slot { return Slot{r, StepLast} }

// Before reports whether s comes earlier than t.
func (s Slot) Before(t Slot) bool {
	return s.Round < t.Round || s.Round == t.Round && s.Step.place() < t.Step.place()
}

// Next returns the slot that follows s.
func (s Slot) Next() Slot {
	switch s.Step {
	case StepOvertime - 1:
		return Slot{s.Round, StepFinal}
	case StepFinal:
		return Slot{s.Round, StepOvertime}
	case StepLast:
		return Slot{s.Round + 1, StepPropose}
	}
	return Slot{s.Round, s.Step + 1}
}

func (s Slot) String() string {
	return "round " + strconv.FormatUint(uint64(s.Round), 10) + " step " + s.Step.String()
}
