package node

import (
	"testing"
	"time"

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
