package node

import (
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func TestTheOutboxLetsGoOfFinalPayments(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	final, waiting := chain.Pay(alice, alice.Address, 1), chain.Pay(alice, alice.Address, 2)
	o := &outbox{fresh: block.Payset{final, waiting}}
	o.confirmed(chain.Commit(final), time.Now())
	if len(o.fresh) != 1 || o.fresh[0] != waiting {
		t.Errorf("it would repeat %d groups", len(o.fresh))
	}
}

func TestFewPaymentsAreRepeatedUntilBlocksHaveHadRoomForThem(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	aged := slices.Repeat(block.Payset{chain.Pay(alice, alice.Address, 1)}, 1000)
	o := new(outbox)
	for blocks, all := range []bool{false, false, true, false} {
		got := o.toRepeat(aged)
		if len(got) == 0 || (len(got) == len(aged)) != all || !all && got.Size() > fewRepeatedBytes {
			t.Errorf("after %d blocks it repeats %d groups", blocks, len(got))
		}
		o.confirmed(chain.Commit(chain.Pay(alice, alice.Address, base.Amount(2+blocks))), time.Now())
	}
}
