package ledger_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// Agreement keeps a round's table until the round is over, and the ledger forgets a final round's stakes k + 129 rounds later.
func TestAStakeTableSurvivesManyBlocksBecomingFinalAtOnce(t *testing.T) {
	// With 198 blocks the first round is still kept. With 300 it is gone before the stake round is final.
	for _, blocks := range []base.Round{198, 199, 300} {
		t.Run(fmt.Sprint(blocks, " blocks"), func(t *testing.T) {
			g := ledgertest.Genesis(4)
			for i := range g.Alloc {
				g.Alloc[i].Keys = g.Alloc[0].Keys
			}
			lottery, carol := blocks+1, ledgertest.NewUser(3)

			// Both ledgers get the same blocks. One commits each as it comes, and the other none so far.
			steady, late := ledgertest.New(t, g), ledgertest.New(t, g)
			tip := late.Ledger.Final()
			for r := base.Round(1); r <= blocks; r++ {
				var groups []*txn.Group
				switch r {
				case 10: // The table has this change of keys,
					x := steady.Payment(alice.Address, base.Address{}, 0)
					x.Type, x.Keys = txn.KeyReg, &txn.Registration{VoteKey: sig.PublicKey{2}, SelectionKey: sig.VRFPublicKey{2}, Last: genesis.LastRound}
					groups = append(groups, steady.Sign(alice, x))
				case g.Params.StakeRound(lottery) + 1: // and this payment comes just too late for it.
					groups = append(groups, steady.Pay(bob, carol.Address, 1000*base.Coin))
				}
				var err error
				tip, err = late.Ledger.Apply(steady.Commit(groups...).Block())
				must(t, err)
			}

			want := slices.Collect(steady.Ledger.Stakes(tip.Tip().Hash, lottery).All())
			held := late.Ledger.Stakes(tip.Tip().Hash, lottery)
			check := func(name string, table ledger.Stakes) {
				t.Helper()
				if got := slices.Collect(table.All()); !slices.Equal(got, want) {
					t.Fatalf("with %d blocks final, the %s table of round %d has %d voters, and differs from the %d of a ledger that committed block by block",
						late.Ledger.Final().Round(), name, lottery, len(got), len(want))
				}
			}
			// A node counts votes while it commits, so the table must be right at every point.
			for _, s := range tip.Branch() {
				must(t, late.Ledger.Commit(s.Tip().Hash, nil))
				check("fresh", late.Ledger.Stakes(tip.Tip().Hash, lottery))
				check("held", held)
			}
		})
	}
}
