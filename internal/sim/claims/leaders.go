package claims

import (
	"fmt"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/sim"
	"github.com/allot-ledger/allot/sortition"
)

// A rate's margin comes from its spread over so many runs, since successive rounds are not
// independent. studentT makes that a 95% interval.
const leaderRuns, studentT = 20, 2.093

// grinding gives the adversary many keys, since each that leads is one more seed to choose from.
func (d design) grinding(name string, adversary sim.Adversary, roundsEach int) experiment {
	runs := make([]sim.Scenario, leaderRuns)
	for i := range runs {
		s := d.scenario()
		s.Seed = (s.Seed*leaderRuns+uint64(i))<<2 | uint64(d.protocol)
		s.Users, s.Hosts, s.MaliciousKeys, s.Adversary = 5, 3, 100, adversary
		s.Rounds, s.Params.Committee, s.PaymentInterval = base.Round(d.samples(roundsEach)), 300, 10*s.PaymentInterval
		runs[i] = s
	}
	return experiment{runs, func(results []*sim.Result) []Claim {
		var rate, squares float64
		for _, r := range results {
			rate += r.HonestLeaderRate / leaderRuns
		}
		for _, r := range results {
			squares += (r.HonestLeaderRate - rate) * (r.HonestLeaderRate - rate)
		}
		margin, floor := studentT*math.Sqrt(squares/(leaderRuns-1)/leaderRuns), sortition.HonestLeaderRate(honest)
		return []Claim{{
			Name: name, Paper: fmt.Sprintf("at least %.4f", floor), Measured: fmt.Sprintf("%.4f ± %.4f", rate, margin),
			Sample: fmt.Sprintf("%d rounds", leaderRuns*runs[0].Rounds), Holds: rate+margin >= floor,
		}}
	}}
}
