package sim

import (
	"testing"

	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
)

// Every quorum here needs all three honest users, so it needs the votes that have moved.
func TestVotesMoveBetweenHosts(t *testing.T) {
	for _, to := range []money.Place{{Rotated: true}, {Paid: true}} {
		s := fourNodes(1, Silent)
		s.Params.Lookback, s.KeyRotation, s.StakeMoves = 2, to.Rotated, to.Paid
		w, err := newWorld(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		if r, err := w.run(t.Context()); err != nil || r.Violation != nil || r.Moves == 0 {
			t.Fatal(err, r.Violation, r.Moves)
		}
		away := 0
		for _, c := range w.hosts[0].ledger.blocks[1:] {
			table := w.table(c.round(), c.node)
			for _, v := range c.certificate {
				u := keys.UserOf(v.Voter)
				if to.Rotated && table.Rotated(u) && !w.hosts[u].signed(v) || to.Paid && table.Stake(u) > totalStake/3 {
					away++
				}
			}
		}
		if away == 0 {
			t.Errorf("%+v: no certificate has a vote that had moved", to)
		}
	}
}
