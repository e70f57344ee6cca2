// Package soak runs very many short simulations, each with a network, an adversary and faults drawn from its seed.
package soak

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/sim"
)

// Scenario returns the run of a seed. The adversaries take turns, first with one of four equal
// nodes and then with a fifth of the stake. Networks are small, since rounds must be cheap.
func Scenario(seed uint64) sim.Scenario {
	dice, all := rand.New(rand.NewPCG(seed, 1)), Adversaries()
	oneIn := func(n int) bool { return dice.IntN(n) == 0 }
	s := sim.Default()
	s.Seed, s.Rounds, s.RandomFaults, s.Adversary = seed, 250, true, all[seed%uint64(len(all))]
	// Holders this large have nearly all their votes for certain, so a small committee is as safe as a full one.
	s.Params.Committee, s.Params.Proposers = 200, 12
	if seed/uint64(len(all))%2 == 0 {
		s.Users, s.Honest = 4, 0.75
	} else {
		s.Users, s.UnequalStake = []int{5, 5, 5, 5, 6, 7, 10}[dice.IntN(7)], oneIn(3)
		s.Permissioned = s.Users%5 == 0 && s.Adversary != sim.SplitStake && oneIn(6)
		if !s.Permissioned && oneIn(40) {
			// Committees are sampled: each user sits in three of four.
			// Two quorums would take a fluke of five deviations.
			s.Users, s.Hosts, s.UnequalStake, s.Rounds, s.Params.Committee = 400, 5, false, 50, 300
		}
	}
	if s.Adversary == sim.SplitStake && s.Users <= 10 {
		s.MaliciousKeys = 16
	}
	s.Params.FullCredentialWait = oneIn(4)
	if !oneIn(4) {
		s.Params.Lookback = base.Round(1 + dice.IntN(64>>dice.IntN(6))) // Half of these are 4 or less.
	}
	if oneIn(8) {
		s.Params.Notice = base.Round(1 + dice.IntN(50))
	}
	s.PaymentInterval = sim.Duration([]time.Duration{100, 100, 700, 8000}[dice.IntN(4)] * time.Millisecond)
	s.Network.MaxLatency = sim.Duration([]time.Duration{15, 100, 100, 300}[dice.IntN(4)] * time.Millisecond)
	s.Network.Peers = []int{2, 3, 6}[dice.IntN(3)]
	if oneIn(4) {
		s.Network.Loss, s.Network.Duplication = 0.02, 0.02
	}
	s.LongOutages, s.KeyRotation = oneIn(4), oneIn(3)
	s.StakeMoves = oneIn(3) && !s.Permissioned && s.Adversary != sim.Adaptive
	return s
}

// Totals sum up runs.
type Totals struct {
	Seeds             int        `json:"seeds"`
	Rounds            base.Round `json:"rounds"`
	FinalRounds       base.Round `json:"final_rounds"`
	EmptyRounds       int        `json:"empty_rounds"`
	Faults            int        `json:"faults"`
	Forks             int        `json:"forks"`
	ConflictingFinals int        `json:"conflicting_finals"`
	Stalls            int        `json:"stalls"`
	LongestStep       base.Step  `json:"longest_round_steps"`
	LongestRecovery   sim.Time   `json:"longest_recovery_ns"`
	SlowestSeed       uint64     `json:"longest_recovery_seed"`
	Moves             int        `json:"moves"`
	sim.Reach
	DeepestSeed uint64 `json:"deepest_fork_seed"`
	// PastLookback counts the seeds with a fork deeper than their look-back and notice together.
	PastLookback int `json:"seeds_forked_past_lookback"`
}

func (t *Totals) add(r *sim.Result) {
	t.Seeds, t.Rounds, t.FinalRounds = t.Seeds+1, t.Rounds+r.Rounds, t.FinalRounds+r.FinalRounds
	t.EmptyRounds, t.Faults, t.Forks = t.EmptyRounds+r.EmptyRounds, t.Faults+r.FaultCount, t.Forks+r.Forks
	t.ConflictingFinals, t.LongestStep = t.ConflictingFinals+r.ConflictingFinals, max(t.LongestStep, r.LongestStep)
	if r.DeepestFork > t.DeepestFork || r.DeepestFork == t.DeepestFork && r.Seed < t.DeepestSeed {
		t.DeepestFork, t.ForkBlocks, t.ForkOvertime, t.DeepestSeed = r.DeepestFork, r.ForkBlocks, r.ForkOvertime, r.Seed
	}
	t.Extend(r.Reach)
	t.Moves += r.Moves
	if r.DeepestFork > r.Lookback {
		t.PastLookback++
	}
	if r.Stalled {
		t.Stalls++
	}
	if r.LongestRecovery > t.LongestRecovery || r.LongestRecovery == t.LongestRecovery && r.Seed < t.SlowestSeed {
		t.LongestRecovery, t.SlowestSeed = r.LongestRecovery, r.Seed
	}
}

// Failure is a seed whose run failed a check.
type Failure struct {
	Seed uint64 `json:"seed"`
	*sim.Violation
}

// Summary is what a soak showed. It does not depend on the number of workers.
type Summary struct {
	FirstSeed uint64 `json:"first_seed"`
	Totals
	ByAdversary map[sim.Adversary]*Totals `json:"by_adversary"`
	Failures    []Failure                 `json:"failures"` // In order of seed.
}

// Run plays consecutive seeds until they add up to the rounds. progress, if any, hears of the rounds done.
func Run(
	ctx context.Context, firstSeed uint64, rounds base.Round, workers int, progress func(base.Round),
) (*Summary, error) {
	sum := &Summary{FirstSeed: firstSeed, ByAdversary: map[sim.Adversary]*Totals{}, Failures: []Failure{}}
	for _, a := range Adversaries() {
		sum.ByAdversary[a] = new(Totals)
	}
	var mu sync.Mutex
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for seed, planned := firstSeed, base.Round(0); planned < rounds && running.Err() == nil; seed++ {
		s := Scenario(seed)
		planned += s.Rounds
		group.Go(func() error {
			r, err := sim.Run(running, s, nil)
			if err != nil {
				return fmt.Errorf("seed %d: %w", s.Seed, err)
			}
			mu.Lock()
			defer mu.Unlock()
			sum.record(r)
			if progress != nil {
				progress(sum.Rounds)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return sum, ctx.Err()
}

func (s *Summary) record(r *sim.Result) {
	s.add(r)
	s.ByAdversary[r.Adversary].add(r)
	if r.Violation != nil {
		s.Failures = append(s.Failures, Failure{r.Seed, r.Violation})
		slices.SortFunc(s.Failures, func(a, b Failure) int { return cmp.Compare(a.Seed, b.Seed) })
	}
}

// Adversaries are those that a soak takes in turn. Its runs are too short for Censor.
func Adversaries() []sim.Adversary {
	return slices.DeleteFunc(sim.Adversaries(), func(a sim.Adversary) bool { return a == sim.Censor })
}
