package claims

import (
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/sim"
)

func TestTheoremHoldsForBothProtocols(t *testing.T) {
	for _, p := range []genesis.Protocol{genesis.Protocol1, genesis.Protocol2} {
		e := design{Options{Seed: 1, Quick: true}, p}.theorem()
		var results []*sim.Result
		for _, s := range e.runs {
			s.Rounds = 25
			r, err := sim.Run(t.Context(), s, nil)
			if err != nil || r.Violation != nil {
				t.Fatal(err, r)
			}
			results = append(results, r)
		}
		for _, c := range e.judge(results) {
			// A mean over the five or so malicious rounds of so short a run says little.
			if !c.Holds && c.Name != "Mean round time, malicious leader" {
				t.Errorf("protocol %d: %+v", p, c)
			}
		}
	}
}

func TestEveryClaimCanFail(t *testing.T) {
	d := design{Options{}, genesis.Protocol2}
	bad := func(i int) *sim.Result {
		late := sim.Round{Ended: time.Minute, AllEnded: 2 * time.Minute, Step: 4}
		ignored := late
		ignored.HonestLeader = true
		return &sim.Result{
			Rounds: 2, Hosts: 1, Forks: 1, HonestLeaderRate: 0.74, History: []sim.Round{late, ignored},
			MeanRoundTime: time.Duration(10+i) * time.Second, VotesReceived: int64(10 + i), Partitions: [3]int{2: 1},
		}
	}
	for _, e := range []experiment{d.theorem(), d.grinding("leaders", sim.Grind, 100), d.scale(), d.partitions()} {
		var results []*sim.Result
		for i := range e.runs {
			results = append(results, bad(i))
		}
		claims := e.judge(results)
		if len(claims) == 0 || slices.ContainsFunc(claims, func(c Claim) bool { return c.Holds }) {
			t.Errorf("%+v", claims)
		}
	}
}
