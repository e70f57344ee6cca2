package cluster

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// Report is what one run, or many, reached.
type Report struct {
	Runs     int
	Rounds   base.Round // Confirmed.
	Padding  base.Round // Those of them that restarts made without a vote.
	Payments int        // Confirmed.
	Holdings int        // Checks of one from which units were sent.
	Sums     int        // Checks of an application that has been called.
	Tallies  int        // Checks of a balance against the movements.
	Elapsed  time.Duration

	Forks       int
	DeepestFork base.Round // The most blocks of a branch that some node was on, and that lost.
	// MostUnsettled is the most blocks that a node had above the last confirmed one.
	MostUnsettled  base.Round
	LongestSilence time.Duration // Between two confirmed blocks.
	Overtimes      int           // Gates that overtime made final.

	Partitions, SlowSpells, Delays, PowerCuts, Reboots int
	Rotations, Joins, Restores, LostKeys, Resumes      int
	Repairs, Standbys, Takeovers                       int
	Changes, Suspensions, Evictions, Turnovers         int
	// Upgrades are networks that reached the latest rules from an older genesis.
	Upgrades int

	Relaunches int // Restarts of the network.
	Refusals   int // Of those that may drop confirmed payments.
	Abandoned  int // Those that somebody signed in vain.
	// Interrupted are those during which the voters who were left out came back.
	Interrupted int

	Equivocations                        int // That honest nodes verified.
	Withheld, BadReplies, VillainDropped int
	Sieges, Exiles                       int // Exiles are the hosts that it cut off in them.
}

// Add takes in another report.
func (r *Report) Add(o Report) {
	r.Rounds, r.Padding, r.Elapsed = r.Rounds+o.Rounds, r.Padding+o.Padding, r.Elapsed+o.Elapsed
	r.DeepestFork, r.MostUnsettled = max(r.DeepestFork, o.DeepestFork), max(r.MostUnsettled, o.MostUnsettled)
	r.LongestSilence = max(r.LongestSilence, o.LongestSilence)
	theirs := o.counters()
	for i, counter := range r.counters() {
		*counter += *theirs[i]
	}
}

func (r *Report) counters() []*int {
	return []*int{
		&r.Runs, &r.Payments, &r.Holdings, &r.Sums, &r.Tallies, &r.Forks, &r.Overtimes,
		&r.Partitions, &r.SlowSpells, &r.Delays, &r.PowerCuts, &r.Reboots, &r.Repairs,
		&r.Rotations, &r.Joins, &r.Restores, &r.LostKeys, &r.Resumes,
		&r.Changes, &r.Suspensions, &r.Evictions, &r.Upgrades, &r.Standbys, &r.Takeovers, &r.Turnovers,
		&r.Relaunches, &r.Refusals, &r.Abandoned, &r.Interrupted,
		&r.Equivocations, &r.Withheld, &r.BadReplies, &r.VillainDropped, &r.Sieges, &r.Exiles,
	}
}

func (r Report) String() string {
	return fmt.Sprintf(`%d runs: %d rounds and %d payments confirmed in %s of virtual time
forks: %d, the deepest of %d blocks; gates settled in overtime: %d
longest stretch without finality: %d blocks, %s
faults: %d partitions, %d slow spells, %d delays of votes, %d power cuts, %d reboots, %d stores repaired
operators: %d key rotations, %d snapshot joins, %d disks restored, %d sets of keys lost, %d resumed
voters: %d changes voted in, %d suspensions, %d evictions, %d upgrades of old networks, %d turnovers of members
standbys: %d registered, %d takeovers required of them
restarts of the network: %d done, with %d of the rounds; %d refused, %d interrupted, %d abandoned
villain: %d equivocations verified, %d replies withheld, %d spoiled; dropped %d times; `+
		`%d sieges, with %d hosts cut off`,
		r.Runs, r.Rounds, r.Payments, r.Elapsed.Round(time.Second),
		r.Forks, r.DeepestFork, r.Overtimes,
		r.MostUnsettled, r.LongestSilence.Round(time.Second),
		r.Partitions, r.SlowSpells, r.Delays, r.PowerCuts, r.Reboots, r.Repairs,
		r.Rotations, r.Joins, r.Restores, r.LostKeys, r.Resumes,
		r.Changes, r.Suspensions, r.Evictions, r.Upgrades, r.Turnovers,
		r.Standbys, r.Takeovers,
		r.Relaunches, r.Padding, r.Refusals, r.Interrupted, r.Abandoned,
		r.Equivocations, r.Withheld, r.BadReplies, r.VillainDropped, r.Sieges, r.Exiles)
}
