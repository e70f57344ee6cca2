package sortition

import (
	"errors"
	"fmt"
	"math"
	"sort"
)

// Plan returns the least parameters that pass [Params.Check] for the same arguments.
func Plan(protocol Protocol, honest, failure float64) (Params, error) {
	if err := checkGoal(protocol, honest, failure); err != nil {
		return Params{}, err
	}
	committee, err := leastCommittee(protocol, honest, failure)
	if err != nil {
		return Params{}, err
	}
	return PlanAround(protocol, honest, failure, committee)
}

// PlanAround is [Plan] for a committee size that is already chosen, and may be too small. The
// threshold is the one with the least [Odds.Committee], provided that any brings it below 1/2.
// The failure bound sizes the remaining parameters.
func PlanAround(protocol Protocol, honest, failure float64, committee Weight) (Params, error) {
	if err := errors.Join(checkGoal(protocol, honest, failure), checkCommittee(committee)); err != nil {
		return Params{}, err
	}
	return Params{
		Protocol:  protocol,
		Committee: committee,
		Threshold: bestThreshold(protocol, honest, committee),
		Leaders:   leastLeaders(honest, failure),
		Lookback:  leastLookback(honest, failure),
		MaxSteps:  leastSteps(honest, failure),
	}, nil
}

func checkGoal(protocol Protocol, honest, failure float64) error {
	return errors.Join(checkProtocol(protocol), checkHonest(honest), checkFailure(failure))
}

func bestThreshold(protocol Protocol, honest float64, committee Weight) Weight {
	if protocol == Protocol1 {
		return twoThirds(committee)
	}
	// Outside these bounds one condition fails about half the time. Between them the sum of the
	// two tails is convex, so the best threshold is where it stops falling.
	n := float64(committee)
	low, high := max(1, Weight((1-honest/2)*n)), min(committee, Weight(honest*n)+1)
	odds := func(threshold Weight) float64 {
		return committeeOdds(protocol, honest, committee, threshold).Committee().log
	}
	return low + Weight(sort.Search(int(high-low), func(i int) bool {
		return odds(low+Weight(i)+1) >= odds(low+Weight(i))
	}))
}

// ripple is how many smaller committees are tried below one that suffices. Thresholds are whole
// numbers, so the odds do not fall quite evenly as the committee grows.
const ripple = 6

func leastCommittee(protocol Protocol, honest, failure float64) (Weight, error) {
	suffices := func(committee Weight) bool {
		threshold := bestThreshold(protocol, honest, committee)
		return !committeeOdds(protocol, honest, committee, threshold).Committee().exceeds(failure)
	}
	low, high := Weight(0), Weight(1)
	for !suffices(high) {
		if high == MaxCommittee {
			return 0, fmt.Errorf("no committee of up to %d reaches failure bound %v at honest share %v", MaxCommittee, failure, honest)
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
