package sortition

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestSuspendedOddsMatchThePlainSum(t *testing.T) {
	p := Params{Protocol: Protocol2, Committee: 400, Threshold: 281, Lookback: 20}
	odds, err := Goal{Honest: 0.8, Suspended: 0.11, Failure: 1e-12}.Odds(p)
	if err != nil {
		t.Fatal(err)
	}
	honest, malicious := plainSplit(400*69.0/89), plainSplit(400*20.0/89)
	overlap := plainChance(honest, malicious, func(g, b int) bool { return g+2*b >= 2*281 })
	half := plainChance(honest, malicious, func(_, b int) bool { return 2*b >= 281 })
	majority := plainChance(plainSplit(320), plainSplit(80), func(g, _ int) bool { return g <= 281 })
	for got, want := range map[Probability]float64{
		odds.Overlap: overlap,
		odds.Half:    half,
		odds.Step:    majority + overlap + half,
		odds.Seed:    seedForeseen(69.0/89, 20).Float64(),
	} {
		if math.Abs(got.Float64()/want-1) > 1e-8 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestAPlanForSuspensionIsTheLeastThatPasses(t *testing.T) {
	for _, honest := range []float64{0.72, 0.8, 0.9, 1} {
		for _, failure := range []float64{MaxFailure, 1e-3, 1e-12} {
			goal := Goal{Honest: honest, Suspended: 0.11, Failure: failure}
			p, err := goal.Plan(Protocol2)
			if err != nil {
				t.Fatal(err)
			}
			if err := goal.Check(p); err != nil {
				t.Error(err)
			}
			if 3*p.Threshold <= 2*p.Committee {
				t.Errorf("%+v: threshold %d of %d is not over two thirds", goal, p.Threshold, p.Committee)
			}
			smaller := p.Committee - 1
			for threshold := twoThirds(smaller); threshold <= smaller*3/4; threshold++ {
				if !goal.stepFailure(Protocol2, smaller, threshold).exceeds(failure) {
					t.Errorf("%+v: %d of %d would do", goal, threshold, smaller)
				}
			}
		}
	}
}

func TestTheBestThresholdUnderSuspensionBeatsEveryOther(t *testing.T) {
	for _, honest := range []float64{0.7, 0.72, 0.8, 1} {
		goal := Goal{Honest: honest, Suspended: 0.11}
		for _, n := range []Weight{30, 101, 4000, 20_000} {
			best := goal.stepFailure(Protocol2, n, goal.bestThreshold(Protocol2, n))
			for threshold := twoThirds(n); threshold <= n*3/4; threshold++ {
				if other := goal.stepFailure(Protocol2, n, threshold); other.log < best.log && !other.exceeds(0.5) {
					t.Fatalf("h=%v, n=%d: threshold %d gives %v, less than the best, %v", honest, n, threshold, other, best)
				}
			}
		}
	}
}

func TestThePapersLeastPlanFailsUnderSuspensionOnlyInProtocol2(t *testing.T) {
	goal := Goal{Honest: 0.8, Suspended: 0.11, Failure: 1e-12}
	timely, err := Plan(Protocol1, goal.Honest, goal.Failure)
	if err != nil {
		t.Fatal(err)
	}
	if err := goal.Check(timely); err != nil {
		t.Error(err)
	}
	p, err := Plan(Protocol2, goal.Honest, goal.Failure)
	if err != nil {
		t.Fatal(err)
	}
	err = goal.Check(p)
	if !errors.Is(err, ErrUnsafe) {
		t.Fatalf("got %v", err)
	}
	for _, cause := range []string{"0.11 suspended", "fails a step", "foresee a seed"} {
		if !strings.Contains(err.Error(), cause) {
			t.Errorf("%q is not in: %v", cause, err)
		}
	}
}

func TestTheWorstGoalInRangeHasALookback(t *testing.T) {
	goal := Goal{Honest: math.Nextafter(2.0/3, 1), Suspended: MaxSuspended, Failure: MinFailure}
	p, err := goal.PlanAround(Protocol2, 4000)
	if err != nil || p.Lookback > settledRounds {
		t.Errorf("look-back %d: %v", p.Lookback, err)
	}
}
