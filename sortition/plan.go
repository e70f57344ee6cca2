package sortition

import (
	"errors"
	"fmt"
	"math"
	"sort"
)

// Plan returns the least parameters that pass [Params.Check] for the same arguments.
func Plan(protocol Protocol, honest, failure float64) (Params, error) {
	return Goal{Honest: honest, Failure: failure}.Plan(protocol)
}

// PlanAround is [Plan] for a committee size that is already chosen, and may be too small. The
// threshold is the one with the least [Odds.Committee], provided that any brings it below 1/2.
// The failure bound sizes the remaining parameters.
func PlanAround(protocol Protocol, honest, failure float64, committee Weight) (Params, error) {
	return Goal{Honest: honest, Failure: failure}.PlanAround(protocol, committee)
}

// Plan returns the least parameters that pass [Goal.Check]. With a suspended share it keeps the
// threshold over two thirds of the committee, as an Allot network must.
func (g Goal) Plan(protocol Protocol) (Params, error) {
	if err := g.validate(protocol); err != nil {
		return Params{}, err
	}
	committee, err := g.leastCommittee(protocol)
	if err != nil {
		return Params{}, err
	}
	return g.PlanAround(protocol, committee)
}

// PlanAround is [Goal.Plan] for a committee size that is already chosen, and may be too small.
func (g Goal) PlanAround(protocol Protocol, committee Weight) (Params, error) {
	if err := errors.Join(g.validate(protocol), checkCommittee(committee)); err != nil {
		return Params{}, err
	}
	return Params{
		Protocol:  protocol,
		Committee: committee,
		Threshold: g.bestThreshold(protocol, committee),
		Leaders:   leastLeaders(g.Honest, g.Failure),
		Lookback:  leastLookback(g.honestRemaining(protocol), g.Failure),
		MaxSteps:  leastSteps(g.Honest, g.Failure),
	}, nil
}

func (g Goal) bestThreshold(protocol Protocol, committee Weight) Weight {
	if protocol == Protocol1 {
		return twoThirds(committee)
	}
	// Outside these bounds one condition fails about half the time. Between them the sum of the
	// tails is convex, so the best threshold is where it stops falling.
	n, remaining := float64(committee), g.honestRemaining(protocol)
	low, high := max(1, Weight((1-remaining/2)*n)), min(committee, Weight(g.Honest*n)+1)
	odds := func(threshold Weight) float64 { return g.stepFailure(protocol, committee, threshold).log }
	if !g.suspends(protocol) {
		return lowest(odds, low, high, 1)
	}
	low = max(low, Weight(2*(1-remaining)*n), twoThirds(committee))
	if low >= high {
		return high
	}
	// Half a threshold grows only with every other one, so the odd and the even are searched apart.
	first, second := lowest(odds, low, high, 2), lowest(odds, low+1, high, 2)
	if odds(second) < odds(first) {
		return second
	}
	return first
}

// lowest returns where a convex function is least, among low, low + stride and so on up to high.
func lowest(f func(Weight) float64, low, high, stride Weight) Weight {
	strides := sort.Search(int((high-low)/stride), func(i int) bool {
		at := low + Weight(i)*stride
		return f(at+stride) >= f(at)
	})
	return low + Weight(strides)*stride
}

// ripple is how many smaller committees are tried below one that suffices. Thresholds are whole
// numbers, so the odds do not fall quite evenly as the committee grows.
const ripple = 6

func (g Goal) leastCommittee(protocol Protocol) (Weight, error) {
	suffices := func(committee Weight) bool {
		threshold := g.bestThreshold(protocol, committee)
		return !g.stepFailure(protocol, committee, threshold).exceeds(g.Failure)
	}
	low, high := Weight(0), Weight(1)
	for !suffices(high) {
		if high == MaxCommittee {
			return 0, fmt.Errorf("no committee of up to %d reaches failure bound %v at %s",
				MaxCommittee, g.Failure, g.shares(protocol))
		}
		low, high = high, min(2*high, MaxCommittee)
	}
	least := low + 1 + Weight(sort.Search(int(high-low-1), func(i int) bool { return suffices(low + 1 + Weight(i)) }))
	for committee := least - 1; committee > 0 && least-committee <= ripple; committee-- {
		if suffices(committee) {
			least = committee
		}
	}
	return least, nil
}

func leastLeaders(honest, failure float64) Weight {
	return Weight(math.Ceil(math.Log(failure) / noHonestLeader(honest, 1).log))
}

func leastSteps(honest, failure float64) Steps {
	return 3 * Steps(math.Ceil(math.Log(failure)/outOfSteps(honest, 3).log))
}
