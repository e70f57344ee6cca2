package pool

import (
	"bytes"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// A program may hold the lock for long. If any of these calls took it, the test would never end.
func TestWhatVotesNeedDoesNotWaitForTheLock(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	p := New(chain.Ledger, Config{})
	pending, proposed := chain.Pay(alice, alice.Address, 1), chain.Pay(alice, alice.Address, 2)
	if refusals := p.Submit(pending); refusals != nil {
		t.Fatal(refusals)
	}
	before, next := chain.Ledger.Final(), chain.Commit(pending)

	p.lock()
	p.MoveTo(next)
	p.Verify(proposed)
	found := p.FindAll([]ShortID{ShortIDOf(pending), ShortIDOf(proposed)})
	if !slices.Equal(found, []*txn.Group{pending, proposed}) || p.Find(ShortIDOf(proposed)) != proposed {
		t.Errorf("it finds %v", found)
	}
	front := p.Front()
	if front.Head != before || p.Len() != 1 || !slices.Equal(front.Payset(), block.Payset{pending}) {
		t.Errorf("the front is %+v", front)
	}
	p.mu.Unlock()

	go p.Run(t.Context()) //nolint:errcheck // It returns only nil.
	<-p.Moved()
	if front := p.Front(); front.Head != next || front.Len != 0 {
		t.Errorf("after the move the front is %+v", front)
	}
}

func TestAClientCanSpendWhatTheHeadBroughtBeforeThePoolHasMoved(t *testing.T) {
	chain, alice, bob := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0), ledgertest.NewUser(1)
	p := New(chain.Ledger, Config{})
	p.MoveTo(chain.Commit(chain.Pay(alice, bob.Address, 5*base.Coin)))
	if refusals := p.Submit(chain.Pay(bob, alice.Address, base.Coin)); refusals != nil {
		t.Error(refusals)
	}
}

func TestAGroupWithABadSignatureIsNotRemembered(t *testing.T) {
	chain, alice := ledgertest.New(t, ledgertest.Genesis(1)), ledgertest.NewUser(0)
	raw := bytes.Clone(chain.Pay(alice, alice.Address, 1).Raw)
	raw[20] ^= 1 // In the signature.
	forged, err := txn.DecodeGroup(raw)
	if err != nil {
		t.Fatal(err)
	}
	p := New(chain.Ledger, Config{})
	p.Verify(forged)
	if forged.Verified() || p.Find(ShortIDOf(forged)) != nil {
		t.Error("it passes")
	}
}
