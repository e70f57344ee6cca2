package pool_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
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

func TestEveryMemberOfAGroupIsFoundAndNoneIsReplayed(t *testing.T) {
	chain, p := start(t, pool.Config{})
	var groups []*txn.Group
	expect := func(round base.Round) {
		t.Helper()
		for _, g := range groups {
			for _, want := range g.Txns() {
				if s, found, err := p.Lookup(want.ID); err != nil || !found || string(s.Txn.Raw) != string(want.Raw) || s.Round != round {
					t.Fatalf("Lookup = %+v, %v, %v; want round %d", s, found, err, round)
				}
			}
			if err := refusal(t, p, g); !errors.Is(err, pool.ErrDuplicate) && !errors.Is(err, eval.ErrReplay) {
				t.Fatalf("a second time: %v", err)
			}
		}
	}
	for size := range txn.MaxGroupSize {
		var txns []txn.Transaction
		for range size + 1 {
			txns = append(txns, chain.Payment(alice.Address, bob.Address, 1))
		}
		groups = append(groups, chain.Sign(alice, txns...))
		submit(t, p, groups[size])
		expect(0)
	}
	head := chain.Apply(chain.Ledger.Final(), groups...)
	p.Rebase(head)
	expect(0)
	if err := chain.Ledger.Commit(head.Tip().Hash, nil); err != nil {
		t.Fatal(err)
	}
	p.Rebase(chain.Commit())
	expect(1)
}

func TestAPaymentsWayToAFinalBlock(t *testing.T) {
	chain, p := start(t, pool.Config{})
	fund, spend := chain.Pay(alice, carol.Address, 5*base.Coin), chain.Pay(carol, bob.Address, 4*base.Coin)
	idle := p.Verifying()
	submit(t, p, fund, spend)
	<-p.Ready()
	if spent := p.Verifying(); idle != 0 || spent <= 0 {
		t.Errorf("signatures took %v before any payment and %v after two", idle, spent)
	}
	if err := refusal(t, p, chain.Pay(carol, alice.Address, 4*base.Coin)); !strings.Contains(err.Error(), "overspend") || errors.Is(err, pool.ErrInvalid) {
		t.Errorf("a double spend: %v", err)
	}
	if err := refusal(t, p, spend); !errors.Is(err, pool.ErrDuplicate) {
		t.Errorf("a duplicate: %v", err)
	}
	expect := func(round base.Round) {
		t.Helper()
		id := spend.ID()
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

	chain.Reopen()
	p = pool.New(chain.Ledger, pool.Config{})
	expect(1)
	if err := refusal(t, p, spend); !strings.Contains(err.Error(), "transaction already in ledger") {
		t.Errorf("a replay: %v", err)
	}
	if got := chain.Account(carol.Address).Balance; got != base.Coin-1000 {
		t.Errorf("carol has %d", got)
	}
}

func TestInvalidGroupsAreToldFromStaleOnes(t *testing.T) {
	chain, p := start(t, pool.Config{})
	changed := func(change func(*txn.Transaction)) *txn.Group {
		x := chain.Payment(alice.Address, bob.Address, 1)
		change(&x)
		return chain.Sign(alice, x)
	}
	pending := chain.Pay(alice, bob.Address, 1)
	submit(t, p, pending)
	twin := pending.Txns()[0]
	twin.Sig[0]++
	forged, err := txn.NewGroup([]txn.Signed{twin})
	if err != nil {
		t.Fatal(err)
	}
	good, unfunded := chain.Pay(bob, alice.Address, 1), chain.Pay(carol, bob.Address, 1)
	errs := p.Submit(forged, changed(func(x *txn.Transaction) { x.GenesisID = "other" }), good, changed(func(x *txn.Transaction) { x.FirstValid = 9 }), unfunded, good)
	for i, want := range []error{pool.ErrInvalid, pool.ErrInvalid, nil, books.ErrRefused, books.ErrRefused, pool.ErrDuplicate} {
		if !errors.Is(errs[i], want) || errors.Is(errs[i], pool.ErrInvalid) != (i < 2) {
			t.Errorf("group %d: got %v, want %v", i, errs[i], want)
		}
	}
	if p.Len() != 2 || p.Has(forged) || p.Find(pool.ShortIDOf(forged)) != nil || p.Has(unfunded) || p.Find(pool.ShortIDOf(unfunded)) != unfunded {
		t.Error("the pool does not hold just the good groups, and know just the verified ones")
	}
	for range 10 {
		p.Rebase(chain.Commit())
	}
	if p.Find(pool.ShortIDOf(unfunded)) != nil || p.Find(pool.ShortIDOf(good)) != good {
		t.Error("a refused group is never forgotten, or a pending one is")
	}
}

func TestAFullPoolRefusesBeforeAnySignatureWork(t *testing.T) {
	chain, p := start(t, pool.Config{MaxBytes: 600})
	first, third := chain.Pay(alice, bob.Address, 1), chain.Pay(alice, bob.Address, 1)
	submit(t, p, first, chain.Pay(alice, bob.Address, 1))
	if err := refusal(t, p, third); !errors.Is(err, pool.ErrFull) || third.Verified() {
		t.Errorf("got %v; verified is %v", err, third.Verified())
	}
	p.Rebase(chain.Commit(first))
	submit(t, p, third)
}

func TestADroppedBranchReturnsItsPayments(t *testing.T) {
	chain, p := start(t, pool.Config{})
	root := chain.Ledger.Final()
	fund, both := chain.Pay(alice, carol.Address, 5*base.Coin), chain.Pay(alice, bob.Address, 1)
	loser := chain.Pay(bob, alice.Address, ledgertest.Funds*3/4)
	p.Rebase(chain.Apply(chain.Apply(root, fund), both, loser)) // The pool never saw these.
	spend := chain.Pay(carol, bob.Address, base.Coin)
	submit(t, p, spend)
	<-p.Ready()

	rival := chain.Apply(root, both, chain.Pay(bob, alice.Address, ledgertest.Funds/2))
	want := []*txn.Group{fund, spend}
	if got := p.Payset(rival); !slices.Equal(got, want) {
		t.Errorf("a payset on the other branch has %d groups", len(got))
	}
	p.Rebase(rival)
	<-p.Ready()
	if !slices.Equal(p.Waiting(), want) {
		t.Errorf("%d groups are pending", len(p.Waiting()))
	}
	if s, found, _ := p.Lookup(loser.ID()); !found || s.Dropped == nil || !strings.Contains(s.Dropped.Error(), "overspend") {
		t.Errorf("the loser of a double spend: %+v", s)
	}
}

func TestAPaysetFillsABlockAndNoMore(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.BlockBytes = 512 << 10
	chain := ledgertest.New(t, g)
	p := pool.New(chain.Ledger, pool.Config{})
	for range 500 {
		x := chain.Payment(alice.Address, bob.Address, 1)
		x.Note = append(x.Note, make([]byte, 1000)...)
		group := chain.Sign(alice, x)
		group.MarkVerified()
		submit(t, p, group)
	}
	for _, parent := range []*ledger.State{chain.Ledger.Final(), chain.Commit()} {
		payset := p.Payset(parent)
		if room := int(g.Params.BlockBytes) - payset.Size(); room < 0 || room >= len(payset[0].Raw) {
			t.Errorf("on round %d the block has %d bytes to spare", parent.Round(), room)
		}
	}
	k := p.Front().Propose(chain.Ledger.Final().Draft())
	k.Proposer = chain.Proposer
	if _, err := chain.Ledger.Apply(k); err != nil {
		t.Errorf("the block of the first %d groups: %v", len(k.Payset), err)
	}
}

// Whatever the forks, each payset is valid, and a payment that entered is never lost from sight.
func TestThePoolFollowsRandomForks(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 0))
		traffic := ledgertest.NewTraffic(random, seed%2 == 0)
		traffic.AppShare = 4
		chain := ledgertest.New(t, traffic.Genesis)
		p, head := pool.New(chain.Ledger, pool.Config{}), chain.Ledger.Final()
		var entered []txn.ID
		for range 100 {
			for range 6 {
				if g := traffic.Next(head); p.Submit(g) == nil {
					entered = append(entered, g.ID())
				}
			}
			parent := head
			if choices := append(head.Branch(), chain.Ledger.Final()); random.IntN(3) == 0 {
				parent = choices[random.IntN(len(choices))]
			}
			payset := p.Payset(parent)
			head = chain.Apply(parent, payset[:random.IntN(len(payset)+1)]...)
			if random.IntN(4) == 0 {
				head = chain.Apply(head, traffic.Valid(head, 3)...)
			}
			for _, s := range head.Branch() {
				if random.IntN(2) == 0 {
					break
				}
				if err := chain.Ledger.Commit(s.Tip().Hash, nil); err != nil {
					t.Fatal(err)
				}
			}
			p.Rebase(head)
			for _, id := range entered[max(0, len(entered)-40):] {
				if _, found, err := p.Lookup(id); !found {
					t.Fatalf("seed %d, round %d: payment %s is nowhere: %v", seed, head.Round(), id, err)
				}
			}
		}
	}
}

func TestConcurrentCallersGetTheirOwnVerdicts(t *testing.T) {
	chain, p := start(t, pool.Config{})
	var callers sync.WaitGroup
	for range 16 {
		var groups []*txn.Group
		for i := range 20 {
			signed := new(chain.Payment(alice.Address, bob.Address, 1)).Sign(alice.Key)
			if i%7 == 0 {
				signed.Amount++
			}
			g, err := txn.NewGroup([]txn.Signed{signed})
			if err != nil {
				t.Fatal(err)
			}
			groups = append(groups, g)
		}
		callers.Go(func() {
			for i, g := range groups {
				if errs := p.Submit(g); (errs != nil) != (i%7 == 0) || errs != nil && !errors.Is(errs[0], txn.ErrSignature) {
					t.Errorf("payment %d: %v", i, errs)
				}
			}
		})
	}
	for range 5 {
		p.Rebase(chain.Commit())
	}
	callers.Wait()
	if p.Len() != 16*17 {
		t.Errorf("%d payments entered", p.Len())
	}
}

// An honest peer may relay it, since the least fee can change.
func TestTooSmallAFeeIsRefusedWithoutBlameOrWork(t *testing.T) {
	chain, p := start(t, pool.Config{})
	x := chain.Payment(alice.Address, bob.Address, 1)
	x.Fee = 1
	g := chain.Sign(alice, x)
	if err := p.Submit(g)[0]; !errors.Is(err, books.ErrRefused) || errors.Is(err, pool.ErrInvalid) || g.Verified() {
		t.Errorf("got %v, and verified is %t", err, g.Verified())
	}
}
