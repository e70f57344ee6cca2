package sortition

import (
	"errors"
	"fmt"
	"math"
)

// MaxSuspended is the greatest suspended share for which odds are computed.
const MaxSuspended = 0.2

// Goal is what parameters must achieve, and against whom.
type Goal struct {
	// Honest is the share of all stake, suspended or not, that is honest.
	Honest float64
	// Suspended is the share of all stake that the adversary can take out of the lotteries, all of it
	// honest. With 0 the conditions are the paper's. Protocol 1 ignores it: it assumes a timely
	// network, on which nobody can make an honest voter seem absent.
	Suspended float64
	// Failure is the greatest chance allowed for each way of failing.
	Failure float64
}

// Check is [Params.Check] with a suspended share. It counts [Odds.Majority] together with the
// overlap and the half of [SuspendedOdds], and judges the look-back by that seed.
func (g Goal) Check(p Params) error {
	if err := errors.Join(checkFailure(g.Failure), checkSuspended(g.Suspended)); err != nil {
		return err
	}
	odds, err := p.Odds(g.Honest)
	if err != nil {
		return err
	}
	var faults []error
	judge := func(chance Probability, fault, remedy string) {
		if chance.exceeds(g.Failure) {
			faults = append(faults, fmt.Errorf("%s with probability %v; %s", fault, chance, remedy))
		}
	}
	if step := g.stepFailure(p.Protocol, p.Committee, p.Threshold); step.exceeds(g.Failure) {
		fault := fmt.Sprintf("committee %d with threshold %d fails a step", p.Committee, p.Threshold)
		judge(step, fault, g.committeeRemedy(p.Protocol))
	}
	judge(odds.Leader, fmt.Sprintf("%d leaders include no honest one", p.Leaders),
		fmt.Sprintf("use at least %d", leastLeaders(g.Honest, g.Failure)))
	remaining := g.honestRemaining(p.Protocol)
	judge(seedForeseen(remaining, p.Lookback),
		fmt.Sprintf("look-back %d lets the adversary foresee a seed", p.Lookback),
		fmt.Sprintf("use at least %d", leastLookback(remaining, g.Failure)))
	if p.Protocol == Protocol1 {
		judge(odds.Steps, fmt.Sprintf("%d steps bring no agreement", p.MaxSteps),
			fmt.Sprintf("use at least %d", leastSteps(g.Honest, g.Failure)))
	}
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("%w for %s and failure bound %v: %w",
		ErrUnsafe, g.shares(p.Protocol), g.Failure, errors.Join(faults...))
}

func (g Goal) committeeRemedy(protocol Protocol) string {
	committee, err := g.leastCommittee(protocol)
	if err != nil {
		return err.Error()
	}
	threshold := g.bestThreshold(protocol, committee)
	return fmt.Sprintf("committee %d with threshold %d would do", committee, threshold)
}

// shares describes the stake, for errors.
func (g Goal) shares(protocol Protocol) string {
	if g.suspends(protocol) {
		return fmt.Sprintf("honest share %v (with %v suspended)", g.Honest, g.Suspended)
	}
	return fmt.Sprintf("honest share %v", g.Honest)
}

func (g Goal) validate(protocol Protocol) error {
	return errors.Join(checkProtocol(protocol), checkHonest(g.Honest),
		checkSuspended(g.Suspended), checkFailure(g.Failure))
}

func checkSuspended(suspended float64) error {
	if math.IsNaN(suspended) || suspended < 0 || suspended > MaxSuspended {
		return fmt.Errorf("suspended share %v: must be a fraction from 0 to %v", suspended, MaxSuspended)
	}
	return nil
}
