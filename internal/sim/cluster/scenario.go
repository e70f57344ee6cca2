// Package cluster runs whole nodes under virtual time: real agreement, ledgers, stores, keys, gossip,
// catch-up and APIs, on disks and cables that are in memory. It breaks those as a seed says, and
// judges the nodes by what they tell their clients. docs/design/whole-nodes.md describes it.
//
// A seed fixes the network and the faults, but not the order in which goroutines run.
package cluster

import (
	"fmt"
	"math/rand/v2"
	"slices"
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
	// Siege has the villain cut voters off, among stakes that would let it win if all were suspended.
	Siege Opening = "siege"
	// HandOver has a voter sign a restart just after a rotation, and then meet those who were left out.
	HandOver Opening = "hand-over"
	// RollBack has one of two hosts try to restart alone, from an old copy of its disk.
	RollBack Opening = "roll-back"
	// Turnover makes the network permissioned, so all stakes are equal. A member is removed, and another admitted.
	Turnover Opening = "turnover"
)

// Scenario is one network and what befalls it.
type Scenario struct {
	Seed uint64
	// Rounds is how many must be final before the faults end.
	Rounds base.Round
	// Genesis is the version of the genesis. With 1, the operators begin with a restart.
	// With 2, the nodes approve the latest rules.
	Genesis  int
	Lookback base.Round
	// Checkpoints is the number of rounds between two of them.
	Checkpoints base.Round
	// Absence is how long a voter can be away, or 0 for the default.
	Absence base.Round
	Opening Opening
	// Stakes are the proportions of the honest accounts that vote, each at first on a host of its own.
	// If they add up to 81, they are percentages beside the villain.
	Stakes  []int
	Villain bool          // One more voter, with under a fifth of the stake, is malicious.
	Latency time.Duration // Of every cable, one way.
	// LongestOutage bounds each fault.
	LongestOutage time.Duration
	Flaws         agreement.Flaws
	// Idle leaves the parameters at their defaults, and has no clients but those who check for a recovery.
	Idle bool
	// script comes before the random faults, with a recovery after each of its own.
	script []fault
}

// siegeStakes let the network spare 27, 19 and 9 in turn, from either end. The villain then has a quorum with each 13.
var siegeStakes = []int{27, 19, 9, 13, 13}

// stakes are what seeds draw from. The ledger can suspend 8, and 11 is at the edge of its cap.
var stakes = [][]int{
	{1, 1}, {1, 1}, {1, 1, 1}, {1, 1, 1}, {1, 1, 1}, {8, 37, 36}, {1, 1, 1, 1}, {1, 1, 1, 1}, {11, 24, 23, 23},
}

// shortAbsence is the least that a genesis allows.
const shortAbsence base.Round = 64

// Draw returns the scenario of a seed.
func Draw(seed uint64, rounds base.Round) Scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	s := Scenario{
		Seed:          seed,
		Rounds:        rounds,
		Genesis:       pick(random, 2, 3, 3, 3, 3),
		Lookback:      pick[base.Round](random, 1, 2, 3, 4, 8, 20, 70),
		Opening:       Plain,
		Stakes:        pick(random, stakes...),
		Villain:       random.IntN(3) > 0,
		LongestOutage: 2 * time.Minute,
	}
	s.Checkpoints = pick[base.Round](random, 8, 16, 40)
	s.Latency = pick(random, time.Millisecond, 5*time.Millisecond, 30*time.Millisecond)
	s.Absence = pick(random, 0, shortAbsence, shortAbsence, shortAbsence)
	switch random.IntN(20) {
	case 0, 1:
		// Its hosts must have met before the first round's credentials are due.
		s.Opening = DeepFork
		s.Stakes = []int{1, 1}
		s.Villain = false
		s.Lookback = min(s.Lookback, 20)
		s.Latency = time.Millisecond
	case 2:
		// So long a look-back leaves only the usual gates to end it.
		s.Opening, s.Lookback = Drought, pick(random, s.Lookback, 2*droughtRounds)
	case 3, 4:
		s.Opening = Siege
		s.Stakes = siegeStakes
		s.Villain = true
		s.Lookback = min(s.Lookback, 20)
		s.Absence = shortAbsence
	case 5, 6:
		s.Genesis, s.Absence = 1, 0 // It has no such parameter.
	case 7, 8:
		// Two of the three have a quorum only with the villain.
		s.Opening, s.Stakes, s.Villain, s.Lookback = HandOver, []int{1, 1, 1}, true, max(s.Lookback, 8)
	case 9, 10:
		s.Opening, s.Stakes = RollBack, []int{1, 1}
	case 11, 12:
		s.Opening, s.Genesis, s.Villain = Turnover, 3, false
		s.Stakes = slices.Repeat([]int{1}, 2+random.IntN(4))
	}
	return s
}

func (s Scenario) String() string {
	return fmt.Sprintf("seed %d: genesis %d, look-back %d, honest stakes %v, villain %t, %s opening",
		s.Seed, s.Genesis, s.Lookback, s.Stakes, s.Villain, s.Opening)
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// branch returns a source for another goroutine.
func branch(random *rand.Rand) *rand.Rand { return rand.New(rand.NewPCG(random.Uint64(), 0)) }

func shuffled[T any](random *rand.Rand, list []T) []T {
	list = slices.Clone(list)
	random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list
}
