package node

import (
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func TestFoundersRestartWithoutATreasuryThatDwarfsThem(t *testing.T) {
	f := foundNetwork(t, 0, 4, func(*genesis.Params) {})
	alloc := f.genesis.Alloc
	for i, coins := range []base.Amount{1000, 1000, 1e9, 0} {
		alloc[i].Amount, alloc[i].Keys = max(coins*base.Coin, f.genesis.Params.MinBalance), alloc[0].Keys
	}
	founders, treasury := []base.Address{alloc[0].Address, alloc[1].Address}, alloc[2].Address
	slices.SortFunc(founders, base.Address.Compare)
	n := f.open(f.newDir(), f.settings())
	newKey := f.registration(n, genesis.Keys{Vote: sig.PublicKey{2}, Selection: sig.VRFPublicKey{2}, Last: genesis.LastRound})
	f.must(n.Submit(newKey))

	// The last voter is too small even beside the founders, and naming the treasury twice does not change that.
	parent, without := n.ledger.Final(), []base.Address{treasury, treasury}
	registrations, err := n.pendingRegistrations(parent, without)
	if f.must(err); len(registrations) != 1 {
		t.Errorf("it takes %d new keys", len(registrations))
	}
	if stay, err := n.staying(parent, registrations, without); !slices.Equal(stay, founders) {
		t.Errorf("%v stay: %v", stay, err)
	}
}

func TestAHolderWithoutKeysJoinsARestartOnlyIfNoVoterStays(t *testing.T) {
	f := foundNetwork(t, 0, 2, func(*genesis.Params) {})
	owner, dust := &f.genesis.Alloc[0], &f.genesis.Alloc[1]
	owner.Keys, dust.Keys, dust.Amount = nil, owner.Keys, base.Coin/5
	n := f.open(f.newDir(), f.settings())
	f.must(n.Submit(f.registration(n, genesis.Keys{Vote: sig.PublicKey{2}, Selection: sig.VRFPublicKey{2}, Last: genesis.LastRound})))
	for want, without := range [][]base.Address{nil, {dust.Address}} {
		if registrations, err := n.pendingRegistrations(n.ledger.Final(), without); len(registrations) != want {
			t.Errorf("without %v it takes %d new keys: %v", without, len(registrations), err)
		}
	}
}
