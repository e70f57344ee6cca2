package outbox

import (
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

func TestTheOutboxLetsGoOfFinalPayments(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	final, waiting := chain.Pay(alice, alice.Address, 1), chain.Pay(alice, alice.Address, 2)
	o := &Outbox{fresh: block.Payset{final, waiting}}
	o.Confirmed(chain.Commit(final), time.Now())
	if len(o.fresh) != 1 || o.fresh[0] != waiting {
		t.Errorf("it would repeat %d groups", len(o.fresh))
	}
}

func TestFewPaymentsAreRepeatedUntilBlocksHaveHadRoomForThem(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	aged := slices.Repeat(block.Payset{chain.Pay(alice, alice.Address, 1)}, 1000)
	o := new(Outbox)
	for blocks, all := range []bool{false, false, true, false} {
		got := o.toRepeat(aged)
		if len(got) == 0 || (len(got) == len(aged)) != all || !all && got.Size() > fewRepeatedBytes {
			t.Errorf("after %d blocks it repeats %d groups", blocks, len(got))
		}
		o.Confirmed(chain.Commit(chain.Pay(alice, alice.Address, base.Amount(2+blocks))), time.Now())
	}
}

func TestARepeatIsPassedOnOnceByANodeThatHasThePayment(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	g, pending := chain.Pay(alice, alice.Address, 1), pool.New(chain.Ledger, pool.Config{})
	o := New(Config{Pool: pending})
	var echoes echoing
	// The first copy is no repeat, and the second may only have come another way.
	for copies, want := range []int{0, 0, 1, 0, 0} {
		o.FromPeer(1, g.Raw)
		if got := len(o.toPassOn(&echoes)); got != want {
			t.Errorf("after %d copies it passes on %d groups", copies+1, got)
		}
	}
	pending.Rebase(chain.Commit(g))
	o.toPassOn(&echoes)
	if len(o.echoed)+len(echoes.passed) > 0 {
		t.Error("it keeps a final payment")
	}
}
