package claims

import (
	"fmt"
	"math"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/sim"
	"github.com/allot-ledger/allot/sortition"
)

// theorem attacks a timely network in three ways. Every host is every other's neighbour, and a hop
// takes up to a tenth of λ in one half of the runs and up to nearly all of it in the other.
func (d design) theorem() experiment {
	var runs []sim.Scenario
	for _, adversary := range []sim.Adversary{sim.Coin, sim.Withhold, sim.Equivocate} {
		for _, latency := range []time.Duration{100 * time.Millisecond, 950 * time.Millisecond} {
			s := d.scenario()
			s.Seed += uint64(len(runs))
			s.Users, s.Adversary, s.Rounds, s.Params.Committee = 10, adversary, base.Round(d.samples(1000)), 300
			s.Network.MaxLatency, s.Network.Peers = sim.Duration(latency), s.Users
			runs = append(runs, s)
		}
	}
	return experiment{runs, func(results []*sim.Result) []Claim { return judgeTheorem(runs[0].Genesis(), results) }}
}

// timing sums up rounds. Times are in λ, after taking off one Λ.
type timing struct {
	rounds, forks                int
	honestLed, leadersBlock      int
	slowestHonest                float64
	malicious, overOwnBound      int
	worstMean, worstMaliciousLed float64 // Over the runs.
	widestSpread                 float64
	spreadOver                   int
}

func measureTiming(p genesis.Params, results []*sim.Result) timing {
	lambda := float64(p.VoteDelay.Duration())
	t := timing{slowestHonest: math.Inf(-1), worstMean: math.Inf(-1), worstMaliciousLed: math.Inf(-1)}
	for _, result := range results {
		var sum, maliciousSum, malicious float64
		for _, r := range result.History {
			took, spread := float64(r.Ended-r.Began-p.BlockDelay.Duration())/lambda, float64(r.AllEnded-r.Ended)/lambda
			sum, t.widestSpread = sum+took, max(t.widestSpread, spread)
			if spread > 1 {
				t.spreadOver++
			}
			if r.HonestLeader {
				t.honestLed, t.slowestHonest = t.honestLed+1, max(t.slowestHonest, took)
				if r.LeadersBlock {
					t.leadersBlock++
				}
				continue
			}
			// The paper's L counts coin flips until a lucky one, so it is at least 1 and at least those made.
			flips := float64(max(1, (r.Step-4)/3))
			maliciousSum, malicious = maliciousSum+took, malicious+1
			if took > 6*flips+10 {
				t.overOwnBound++
			}
		}
		t.rounds, t.forks, t.malicious = t.rounds+len(result.History), t.forks+result.Forks, t.malicious+int(malicious)
		t.worstMean = max(t.worstMean, sum/float64(len(result.History)))
		t.worstMaliciousLed = max(t.worstMaliciousLed, maliciousSum/max(malicious, 1))
	}
	return t
}

func judgeTheorem(p genesis.Params, results []*sim.Result) []Claim {
	t, ph := measureTiming(p, results), sortition.HonestLeaderRate(honest)
	maliciousBound := 12/ph + 10
	meanBound := ph*8 + (1-ph)*maliciousBound
	rounds := func(n int) string { return fmt.Sprintf("%d rounds", n) }
	worstRun := func(n int) string { return fmt.Sprintf("worst of %d runs, %d rounds in all", len(results), n) }
	return []Claim{
		{
			Name: "All honest users get the same block", Paper: "always",
			Measured: fmt.Sprintf("%d forks", t.forks), Sample: rounds(t.rounds), Holds: t.forks == 0,
		}, {
			Name: "An honest leader's block is chosen", Paper: "always",
			Measured: fmt.Sprintf("%d times", t.leadersBlock),
			Sample:   rounds(t.honestLed),
			Holds:    t.leadersBlock == t.honestLed,
		}, {
			Name: "Round time, honest leader", Paper: "at most 8λ+Λ",
			Measured: "at most " + span(t.slowestHonest), Sample: rounds(t.honestLed), Holds: t.slowestHonest <= 8,
		}, {
			Name: "Round time, malicious leader", Paper: "at most (6L+10)λ+Λ",
			Measured: fmt.Sprintf("%d rounds over", t.overOwnBound),
			Sample:   rounds(t.malicious),
			Holds:    t.overOwnBound == 0,
		}, {
			Name: "Mean round time, malicious leader", Paper: "at most " + span(maliciousBound),
			Measured: span(t.worstMaliciousLed),
			Sample:   worstRun(t.malicious),
			Holds:    t.worstMaliciousLed <= maliciousBound,
		}, {
			Name: "Mean round time", Paper: "at most " + span(meanBound),
			Measured: span(t.worstMean), Sample: worstRun(t.rounds), Holds: t.worstMean <= meanBound,
		}, {
			Name: "Honest users finish together", Paper: "within λ",
			Measured: fmt.Sprintf("within %.2fλ; %d rounds over", t.widestSpread, t.spreadOver),
			Sample:   rounds(t.rounds),
			Holds:    t.spreadOver == 0,
		},
	}
}

func span(lambdas float64) string {
	if lambdas < 0 {
		return fmt.Sprintf("Λ−%.1fλ", -lambdas)
	}
	return fmt.Sprintf("%.1fλ+Λ", lambdas)
}
