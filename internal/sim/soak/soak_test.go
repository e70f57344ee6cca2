package soak

import (
	"reflect"
	"testing"
)

// TestSlice is the start of the full soak: each adversary with one node of four, and with a fifth of the stake.
func TestSlice(t *testing.T) {
	if testing.Short() {
		t.Skip("it is long, and slow under the race detector")
	}
	const rounds = 6000
	sum, err := Run(t.Context(), 0, rounds, 2, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range sum.Failures {
		t.Errorf("%v\nreplay with: allot sim --soak-seed %d", f.Violation, f.Seed)
	}
	if sum.FinalRounds < rounds || sum.Faults < rounds/10 {
		t.Errorf("%d final rounds and %d faults", sum.FinalRounds, sum.Faults)
	}
	if sum.PastLookback == 0 || sum.DeepestFork < 12 || sum.LongestUndecided < sum.DeepestFork || sum.Moves == 0 {
		t.Errorf("it reaches too little: %+v", sum.Totals)
	}
	for _, a := range Adversaries() {
		if seeds := sum.ByAdversary[a].Seeds; seeds < 2 {
			t.Errorf("%s had %d seeds", a, seeds)
		}
	}
}

func TestWorkersDoNotChangeTheSummary(t *testing.T) {
	one, err1 := Run(t.Context(), 1, 500, 1, nil)
	two, err2 := Run(t.Context(), 1, 500, 2, nil)
	if err1 != nil || err2 != nil || !reflect.DeepEqual(one, two) {
		t.Errorf("%+v, %v\n%+v, %v", one, err1, two, err2)
	}
}

func TestEverySeedIsAValidScenario(t *testing.T) {
	for seed := range uint64(10_000) {
		s := Scenario(seed)
		if err := s.Validate(); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func BenchmarkSoak(b *testing.B) {
	for b.Loop() {
		if _, err := Run(b.Context(), 1, 10_000, 1, nil); err != nil {
			b.Fatal(err)
		}
	}
}
