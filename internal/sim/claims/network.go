package claims

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/sim"
)

// level is how far the greatest of some measurements may be above the least.
const level = 1.1

// scale grows the population a hundredfold on the same hosts.
func (d design) scale() experiment {
	var runs []sim.Scenario
	for _, users := range []int{10_000, 100_000, 1_000_000} {
		s := d.scenario()
		s.Users, s.Hosts, s.Rounds = users, 20, 5
		if d.Quick {
			s.Users, s.Hosts, s.Rounds, s.Params.Committee = users/10, 5, 3, 500
		}
		runs = append(runs, s)
	}
	return experiment{runs, func(results []*sim.Result) []Claim {
		judge := func(name, format string, measure func(*sim.Result) float64) Claim {
			var values []float64
			var texts []string
			for _, r := range results {
				values, texts = append(values, measure(r)), append(texts, fmt.Sprintf(format, measure(r)))
			}
			return Claim{
				Name: fmt.Sprintf("%s, %d to %d users", name, runs[0].Users, runs[len(runs)-1].Users), Paper: "level",
				Measured: strings.Join(texts, ", "), Holds: slices.Max(values) <= level*slices.Min(values),
				Sample: fmt.Sprintf("%d rounds each, %d hosts", runs[0].Rounds, runs[0].Hosts),
			}
		}
		lambda := runs[0].Genesis().VoteDelay.Duration()
		return []Claim{
			judge("Round time", "%.2fλ", func(r *sim.Result) float64 {
				return float64(r.MeanRoundTime) / float64(lambda)
			}),
			judge("Votes a host gets in a round", "%.0f", func(r *sim.Result) float64 {
				return float64(r.VotesReceived) / float64(r.Hosts) / float64(r.Rounds)
			}),
		}
	}}
}

// partitions cuts eight honest hosts at every possible size. The adversary votes with whoever it can reach.
func (d design) partitions() experiment {
	const honestHosts = 8
	dice := rand.New(rand.NewPCG(d.Seed, 2))
	runs := make([]sim.Scenario, d.samples(280))
	for i := range runs {
		s := d.scenario()
		s.Seed += uint64(i)
		s.Users, s.Adversary, s.Rounds, s.Params.Committee, s.Network.Peers = 10, sim.Equivocate, 6, 300, honestHosts
		s.Faults = []sim.Fault{{
			Kind:  []sim.FaultKind{sim.Partition, sim.AdversarialPartition}[i%2],
			At:    sim.Duration(time.Duration(2000+dice.IntN(3000)) * time.Millisecond),
			For:   sim.Duration(40 * time.Second),
			Hosts: dice.Perm(honestHosts)[:1+i/2%(honestHosts-1)],
		}}
		runs[i] = s
	}
	return experiment{runs, func(results []*sim.Result) []Claim {
		var sides [3]int
		for _, r := range results {
			for n, count := range r.Partitions {
				sides[n] += count
			}
		}
		return []Claim{{
			Name: "Sides that advance in a partition", Paper: "at most one",
			Measured: fmt.Sprintf("none in %d, one in %d, both in %d", sides[0], sides[1], sides[2]),
			Sample:   fmt.Sprintf("%d partitions of 40λ", sides[0]+sides[1]+sides[2]), Holds: sides[2] == 0,
		}}
	}}
}
