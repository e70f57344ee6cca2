package sortition

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

var (
	paper1 = Params{Protocol: Protocol1, Committee: 1500, Threshold: 1001, Leaders: 35, Lookback: 40, MaxSteps: 180}
	paper2 = Params{Protocol: Protocol2, Committee: 4000, Threshold: 2760, Leaders: 35, Lookback: 70}
)

func TestReferenceOdds(t *testing.T) {
	for p, want := range map[Params]string{paper1: "3.746e-33 9.384e-14", paper2: "8.943e-16 9.825e-19"} {
		odds, err := p.Odds(0.8)
		if got := odds.Majority.String() + " " + odds.Overlap.String(); got != want || err != nil {
			t.Errorf("protocol %d: got %s, %v; want %s", p.Protocol, got, err, want)
		}
		if err := p.Check(0.8, 1e-12); err != nil {
			t.Error(err)
		}
	}
	p, err := PlanAround(Protocol1, 0.8, 1e-12, 1500)
	want := paper1
	want.Lookback = 32 // the paper rounds the chain's rate up to 1/2
	if p != want || err != nil {
		t.Errorf("got %+v, %v; want %+v", p, err, want)
	}
	if got := HonestLeaderRate(0.8); math.Abs(got-0.7424) > 1e-12 {
		t.Errorf("p_h = %v, want 0.7424", got)
	}
}

// The conditions as the paper states them, summed over every pair of weights.
func TestOddsMatchTheDoubleSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 60 {
		protocol, n := Protocol(1+rng.IntN(2)), 1+rng.IntN(1<<(1+rng.IntN(8)))
		honest, threshold := []float64{0.667, 0.75, 0.9, 0.999, 1}[rng.IntN(5)], 1+rng.IntN(n)
		logAt := func(mean float64) []float64 {
			logs := []float64{-mean}
			for k := 1; k < 3*n+40; k++ {
				logs = append(logs, logs[k-1]+math.Log(mean/float64(k)))
			}
			return logs
		}
		majority, overlap := math.Inf(-1), math.Inf(-1)
		bad := logAt((1 - honest) * float64(n))
		for g, logGood := range logAt(honest * float64(n)) {
			for b, logBad := range bad {
				first, second := g > threshold, g+2*b < 2*threshold
				if protocol == Protocol1 {
					first, second = g > 2*b, g+4*b < 2*n
				}
				if !first {
					majority = logSum(majority, logGood+logBad)
				}
				if !second {
					overlap = logSum(overlap, logGood+logBad)
				}
			}
		}
		got := committeeOdds(protocol, honest, Weight(n), Weight(threshold))
		if !(math.Abs(got.Majority.log-majority) < 1e-9 && math.Abs(got.Overlap.log-overlap) < 1e-9) {
			t.Errorf("protocol %d, h=%v, n=%d, t=%d: logs %v and %v, want %v and %v",
				protocol, honest, n, threshold, got.Majority.log, got.Overlap.log, majority, overlap)
		}
	}
}

func TestBestThresholdBeatsEveryOther(t *testing.T) {
	for _, honest := range []float64{0.7, 0.8, 0.95, 1} {
		for _, n := range []Weight{30, 101, 1000, 4000} {
			best := committeeOdds(Protocol2, honest, n, Goal{Honest: honest}.bestThreshold(Protocol2, n)).Committee()
			for threshold := Weight(1); threshold <= n; threshold++ {
				if other := committeeOdds(Protocol2, honest, n, threshold).Committee(); other.log < best.log && !other.exceeds(0.5) {
					t.Fatalf("h=%v, n=%d: threshold %d gives %v, less than the best, %v", honest, n, threshold, other, best)
				}
			}
		}
	}
}

func TestLeastCommitteeMatchesAScan(t *testing.T) {
	for _, protocol := range []Protocol{Protocol1, Protocol2} {
		for _, honest := range []float64{0.75, 0.85, 0.99, 1} {
			// Each committee that sets a new low must be the answer for a bound just above it.
			record := math.Log(MaxFailure) - 1e-6
			for n := Weight(1); n < 400; n++ {
				odds := committeeOdds(protocol, honest, n, Goal{Honest: honest}.bestThreshold(protocol, n)).Committee().log
				if odds > record || odds < math.Log(MinFailure) {
					continue
				}
				record = odds
				goal := Goal{Honest: honest, Failure: math.Exp(odds + 1e-10)}
				if got, err := goal.leastCommittee(protocol); got != n {
					t.Fatalf("protocol %d, h=%v: got committee %d, %v; want %d", protocol, honest, got, err, n)
				}
			}
		}
	}
}

func TestPlanIsLeastAndCheckNamesWhatFallsShort(t *testing.T) {
	for _, protocol := range []Protocol{Protocol1, Protocol2} {
		for _, failure := range []float64{1e-3, 1e-18, MinFailure} {
			p, err := Plan(protocol, 0.75, failure)
			if err = errors.Join(err, p.Check(0.75, failure)); err != nil {
				t.Fatal(err)
			}
			committee, leaders, lookback, steps := p, p, p, p
			committee.Committee--
			committee.Threshold = Goal{Honest: 0.75}.bestThreshold(protocol, committee.Committee)
			leaders.Leaders--
			lookback.Lookback--
			steps.MaxSteps -= 3
			short := map[string]Params{"committee": committee, "leaders": leaders, "look-back": lookback}
			if protocol == Protocol1 {
				short["steps"] = steps
			}
			for name, less := range short {
				if err := less.Check(0.75, failure); !errors.Is(err, ErrUnsafe) || !strings.Contains(err.Error(), name) {
					t.Errorf("%+v at %v: got %v, want ErrUnsafe naming %s", less, failure, err, name)
				}
			}
		}
	}
}

func TestMalformedParamsAreNotCalledUnsafe(t *testing.T) {
	p := paper1
	p.MaxSteps = 200
	if err := p.Check(0.8, 1e-12); err == nil || errors.Is(err, ErrUnsafe) || !strings.Contains(err.Error(), "multiple of 3") {
		t.Errorf("got %v", err)
	}
}

// The game itself, played with dice, against the chain.
func TestSeedChainMatchesTheGame(t *testing.T) {
	const honest, games, rounds = 0.7, 40_000, 8
	rng := rand.New(rand.NewPCG(5, 6))
	var survived [rounds + 1]float64
	for range games {
		for round, options := 0, maxOptions; round <= rounds && options > 1; round++ {
			survived[round]++
			longest := 0
			for range options {
				malicious := 0
				for rng.Float64() > honest {
					malicious++
				}
				longest = max(longest, malicious)
			}
			options = longest + 1
		}
	}
	for round, count := range survived {
		if want := seedForeseen(honest, Rounds(round)).Float64(); math.Abs(count/games-want) > 0.01 {
			t.Errorf("%d rounds: survived %.4f of the games, the chain says %.4f", round, count/games, want)
		}
	}
}

func TestSeedOddsAtTheEdgesOfTheRange(t *testing.T) {
	at := func(k Rounds) float64 { return seedForeseen(0.8, k).log }
	if before, after := at(settledRounds)-at(settledRounds-100), at(settledRounds+100)-at(settledRounds); math.Abs(before-after) > 1e-6 {
		t.Errorf("100 rounds take %v off the logarithm when played, and %v when extrapolated", before, after)
	}
	if k := leastLookback(math.Nextafter(2.0/3, 1), MinFailure); k > settledRounds {
		t.Errorf("the longest look-back is %d", k)
	}
	if got := seedForeseen(1, math.MaxUint64); got != impossible {
		t.Errorf("with no adversary: %v", got)
	}
}

func TestProbabilityPrintsBelowFloatRange(t *testing.T) {
	for want, log := range map[string]float64{
		"1.000e+00":   0,
		"0":           math.Inf(-1),
		"2.500e-5000": math.Log(2.5) - 5000*math.Ln10,
		"1.000e-399":  math.Log(9.99996) - 400*math.Ln10,
	} {
		p := Probability{log}
		var back float64
		data, err := json.Marshal(p)
		if err = errors.Join(err, json.Unmarshal(data, &back)); p.String() != want || err != nil || back != p.Float64() || p.Log() != log {
			t.Errorf("got %v, JSON %s, %v; want %s", p, data, err, want)
		}
	}
}

// BenchmarkPlanLargest is close to the slowest search that succeeds.
func BenchmarkPlanLargest(b *testing.B) {
	for b.Loop() {
		if _, err := Plan(Protocol2, 0.67, 1e-24); err != nil {
			b.Fatal(err)
		}
	}
}
