// Package cluster runs whole nodes under virtual time: real agreement, ledgers, stores, keys, gossip,
// catch-up and APIs, on disks and cables that are in memory. It breaks those as a seed says, and
// judges the nodes by what they tell their clients. docs/design/whole-nodes.md describes it.
//
// A seed fixes the network and the faults, but not the order in which goroutines run.
package cluster

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// Opening is a directed schedule that comes before the random faults.
type Opening string

// The openings.
const (
	Plain Opening = "plain"
	// DeepFork keeps two branches alive by delay alone, while one of them moves all keys to other hosts.
	DeepFork Opening = "deep-fork"
	// Drought holds all final votes back for droughtRounds.
	Drought Opening = "drought"
)

// Scenario is one network and what befalls it.
type Scenario struct {
	Seed uint64
	// Rounds is how many must be final before the faults end.
	Rounds base.Round
	// Genesis is the version of the genesis. With 1, the operators switch to the latest rules on the way.
	Genesis  int
	Lookback base.Round
	// Checkpoints is the number of rounds between two of them.
	Checkpoints base.Round
	// Absence is how long a voter can be away, or 0 for the default.
	Absence base.Round
	Opening Opening
	// Voters is the number of honest accounts that vote, each at first on a host of its own.
	Voters  int
	Villain bool          // One more voter, with under a fifth of the stake, is malicious.
	Latency time.Duration // Of every cable, one way.
	// LongestOutage bounds each fault.
	LongestOutage time.Duration
	Flaws         agreement.Flaws
	// script comes before the random faults, with a recovery after each of its own.
	script []fault
}

// Draw returns the scenario of a seed.
func Draw(seed uint64, rounds base.Round) Scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	s := Scenario{
		Seed: seed, Rounds: rounds, Genesis: pick(random, 1, 2, 2), Lookback: pick[base.Round](random, 1, 2, 3, 4, 8, 20, 70),
		Opening: Plain, Voters: pick(random, 2, 3, 3, 4), Villain: random.IntN(3) > 0, LongestOutage: 2 * time.Minute,
	}
	s.Checkpoints = pick[base.Round](random, 8, 16, 40)
	s.Latency = pick(random, time.Millisecond, 5*time.Millisecond, 30*time.Millisecond)
	switch random.IntN(12) {
	case 0, 1:
		// Its hosts must have met before the first round's credentials are due.
		s.Opening, s.Voters, s.Villain, s.Lookback, s.Latency = DeepFork, 2, false, min(s.Lookback, 20), time.Millisecond
	case 2:
		// Only so long a look-back lets rules version 1 sit out the whole drought.
		s.Opening, s.Lookback = Drought, pick(random, s.Lookback, 2*droughtRounds)
	}
	s.Absence = pick[base.Round](random, 0, 64, 64)
	return s
}

func (s Scenario) String() string {
	return fmt.Sprintf("seed %d: genesis %d, look-back %d, %d honest voters, villain %t, %s opening",
		s.Seed, s.Genesis, s.Lookback, s.Voters, s.Villain, s.Opening)
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// branch returns a source for another goroutine.
func branch(random *rand.Rand) *rand.Rand { return rand.New(rand.NewPCG(random.Uint64(), 0)) }
