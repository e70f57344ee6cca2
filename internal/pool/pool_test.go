package pool_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/pool"
	"github.com/allot-ledger/allot/internal/txn"
)

var alice, bob, carol = ledgertest.NewUser(1), ledgertest.NewUser(2), ledgertest.NewUser(100)

func start(t testing.TB, c pool.Config) (*ledgertest.Chain, *pool.Pool) {
	chain := ledgertest.New(t, ledgertest.Genesis(3))
	return chain, pool.New(chain.Ledger, c)
}

func submit(t testing.TB, p *pool.Pool, groups ...*txn.Group) {
	t.Helper()
	if errs := p.Submit(groups...); errs != nil {
		t.Fatal(errs)
	}
}

func refusal(t testing.TB, p *pool.Pool, g *txn.Group) error {
	t.Helper()
	errs := p.Submit(g)
	if errs == nil {
		t.Fatal("the group entered")
	}
	return errs[0]
}

func TestAPaymentsWayToAFinalBlock(t *testing.T) {
	chain, p := start(t, pool.Config{})
	fund, spend := chain.Pay(alice, carol.Address, 5*base.Coin), chain.Pay(carol, bob.Address, 4*base.Coin)
	submit(t, p, fund, spend)
	<-p.Ready()
	if err := refusal(t, p, chain.Pay(carol, alice.Address, 4*base.Coin)); !strings.Contains(err.Error(), "overspend") || errors.Is(err, pool.ErrInvalid) {
		t.Errorf("a double spend: %v", err)
	}
	if err := refusal(t, p, spend); !errors.Is(err, pool.ErrDuplicate) {
		t.Errorf("a duplicate: %v", err)
	}
	expect := func(round base.Round) {
		t.Helper()
		id := spend.Txns[0].ID
		if s, found, err := p.Lookup(id); err != nil || !found || s.Txn.ID != id || s.Round != round || s.Dropped != nil {
			t.Fatalf("Lookup = %+v, %v, %v; want round %d", s, found, err, round)
		}
	}
	expect(0)

	payset := p.Payset(chain.Ledger.Final())
	if !slices.Equal(payset, []*txn.Group{fund, spend}) {
		t.Fatalf("the payset has %d groups", len(payset))
	}
	head := chain.Apply(chain.Ledger.Final(), payset...)
	p.Rebase(head)
	expect(0)
	if _, total := p.Pending(0, carol.Address); p.Len() != 0 || total != 2 || p.Find(pool.ShortIDOf(spend)) != spend {
		t.Errorf("in a certified block: Len %d, Pending %d", p.Len(), total)
	}
	if err := chain.Ledger.Commit(head.Tip().Hash, nil); err != nil {
		t.Fatal(err)
	}
	expect(1)
	p.Rebase(chain.Commit())
	expect(1)

	chain.Restart()
	p = pool.New(chain.Ledger, pool.Config{})
	expect(1)
	if err := refusal(t, p, spend); !strings.Contains(err.Error(), "transaction already in ledger") {
		t.Errorf("a replay: %v", err)
	}
	if got := chain.Account(carol.Address).Balance; got != base.Coin-1000 {
		t.Errorf("carol has %d", got)
	}
}
