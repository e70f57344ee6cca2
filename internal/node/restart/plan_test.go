package restart

import (
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/node/nodetest"
)

// withNewKey returns a restarter in whose pool the first user registers a key.
func withNewKey(t *testing.T, g *genesis.Genesis) *Restarter {
	l := ledgertest.New(t, g).Ledger
	keys := genesis.Keys{Vote: sig.PublicKey{2}, Selection: sig.VRFPublicKey{2}, Last: genesis.LastRound}
	pending := pool.New(l, pool.Config{})
	if refusals := pending.Submit(nodetest.Registration(t, l, keys)); refusals != nil {
		t.Fatal(refusals)
	}
	return New(Config{Ledger: l, Waiting: pending.Waiting})
}

func TestFoundersRestartWithoutATreasuryThatDwarfsThem(t *testing.T) {
	g := ledgertest.Genesis(4)
	alloc := g.Alloc
	for i, coins := range []base.Amount{1000, 1000, 1e9, 0} {
		alloc[i].Amount, alloc[i].Keys = max(coins*base.Coin, g.Params.MinBalance), alloc[0].Keys
	}
	founders, treasury := []base.Address{alloc[0].Address, alloc[1].Address}, alloc[2].Address
	slices.SortFunc(founders, base.Address.Compare)
	n := withNewKey(t, g)

	// The last voter is too small even beside the founders, and naming the treasury twice does not change that.
	parent, without := n.Ledger.Final(), []base.Address{treasury, treasury}
	registrations, err := n.pendingRegistrations(parent, without)
	if err != nil || len(registrations) != 1 {
		t.Errorf("it takes %d new keys: %v", len(registrations), err)
	}
	if stay, err := n.staying(parent, registrations, without); !slices.Equal(stay, founders) {
		t.Errorf("%v stay: %v", stay, err)
	}
}

func TestAHolderWithoutKeysJoinsARestartOnlyIfNoVoterStays(t *testing.T) {
	g := ledgertest.Genesis(2)
	owner, dust := &g.Alloc[0], &g.Alloc[1]
	owner.Keys, dust.Keys, dust.Amount = nil, owner.Keys, base.Coin/5
	n := withNewKey(t, g)
	for want, without := range [][]base.Address{nil, {dust.Address}} {
		if registrations, err := n.pendingRegistrations(n.Ledger.Final(), without); len(registrations) != want {
			t.Errorf("without %v it takes %d new keys: %v", without, len(registrations), err)
		}
	}
}

func TestTroubleWithARestartEndsOnceTheChainHasGoneOnWithoutIt(t *testing.T) {
	chain := ledgertest.New(t, ledgertest.Genesis(1))
	s := New(Config{Ledger: chain.Ledger})
	s.complain(2, "The restart in round 2 cannot go ahead.")
	for final, want := range []int{1, 1, 0} {
		if got := s.Warnings(); len(got) != want {
			t.Errorf("after round %d it warns %q", final, got)
		}
		chain.Commit()
	}
}
