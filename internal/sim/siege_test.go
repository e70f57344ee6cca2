package sim

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

func deepFork(lookback base.Round) Scenario {
	s := fourNodes(1, DeepFork)
	s.Params.Lookback, s.Rounds, s.PaymentInterval = lookback, 20, seconds(1)
	return s
}

func TestForksDeeperThanTheLookbackHeal(t *testing.T) {
	for lookback, spacing := range map[base.Round]base.Round{1: 1, 2: 2, 5: 5, 70: 32} {
		r := pass(t, deepFork(lookback))
		if r.DeepestFork < 3*lookback || r.MostForkBlocks != spacing || r.DeepestFork != r.ForkBlocks+base.Round(r.ForkOvertime) {
			t.Errorf("look-back %d: %+v", lookback, r.Reach)
		}
		if r.LongestUndecided < r.DeepestFork || r.Moves == 0 {
			t.Errorf("look-back %d: %v", lookback, r.Figures())
		}
	}
}

// Delay is enough: nobody here is malicious.
func TestWithoutGatesADeepForkConflicts(t *testing.T) {
	for _, permissioned := range []bool{false, true} {
		s := deepFork(4)
		s.Honest, s.Permissioned, s.Flaws.NoGates = 1, permissioned, true
		s = find(t, s, ConflictingFinals, func(r *Result) bool { return r.ForkBlocks > 4 })
		s.Flaws.NoGates = false
		pass(t, s)
	}
}

func TestWithoutTheLockOvertimeConflicts(t *testing.T) {
	s := deepFork(8)
	s.Flaws.NoLock = true
	s = find(t, s, ConflictingFinals, func(r *Result) bool { return r.ForkOvertime > 1 })
	s.Flaws.NoLock = false
	pass(t, s)
}

func TestVotesUnderAnUndecidedTableAreCaught(t *testing.T) {
	w, err := newWorld(t.Context(), deepFork(4))
	if err != nil {
		t.Fatal(err)
	}
	w.config.Flaws.NoGates = true // For the hosts, and not for the checks.
	if r, err := w.run(t.Context()); err != nil || r.Violation == nil || r.Violation.Check != StakeNotFinal {
		t.Errorf("got %v, %v", r.Violation, err)
	}
}

func TestRealKeysLastThroughASiege(t *testing.T) {
	s := deepFork(2)
	s.Crypto, s.Users, s.Honest, s.Rounds = Real, 2, 1, 6
	if r := pass(t, s); r.ForkOvertime < 8 || r.Moves == 0 {
		t.Error(r.Figures())
	}
}
