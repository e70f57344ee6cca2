package appcall

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

func planFor(u api.Unnamed) *Plan {
	p := New(nil, client.Params{MinFee: 1000}, []txn.Transaction{{Type: txn.AppCall, Call: &txn.Call{App: 9}}})
	p.Result = &api.SimulatedGroup{Results: make([]api.SimulatedTransaction, 1), Unnamed: u}
	return p
}

// A holding counts only if one transaction names both its halves, and a box's application is by its place there.
func TestPairsStayTogetherWhenTheyAreSpread(t *testing.T) {
	var u api.Unnamed
	for i := range byte(7) {
		u.Holdings = append(u.Holdings, api.UnnamedHolding{Account: base.Address{1, i}, Asset: 100 + base.AssetID(i)})
		u.Boxes = append(u.Boxes, api.BoxRef{App: 9 + base.AppID(i%2), Name: []byte{i}})
	}
	p := planFor(u)
	if _, err := p.nameResources(); err != nil || p.Carriers != 2 {
		t.Fatalf("there are %d carriers: %v", p.Carriers, err)
	}
	for _, h := range u.Holdings {
		if !slices.ContainsFunc(p.Txns, func(t txn.Transaction) bool {
			return slices.Contains(t.Call.Accounts, h.Account) && slices.Contains(t.Call.Assets, h.Asset)
		}) {
			t.Errorf("no transaction names the holding of %d", h.Asset)
		}
	}
	boxes := 0
	for _, member := range p.Txns {
		c := member.Call
		if c.References() > txn.MaxReferences {
			t.Errorf("a transaction has %d references", c.References())
		}
		for _, box := range c.Boxes {
			boxes++
			if app := slices.Concat([]base.AppID{c.App}, c.Apps)[box.Index]; app != u.Boxes[box.Name[0]].App {
				t.Errorf("box %d is named as one of application %d", box.Name[0], app)
			}
		}
	}
	if boxes != len(u.Boxes) {
		t.Errorf("%d boxes are named", boxes)
	}
}

func TestMoreThanAGroupCanNameIsRefused(t *testing.T) {
	const most = txn.MaxGroupSize * txn.MaxReferences
	for boxes, want := range map[uint64]error{most: nil, most + 1: errNoRoom, 1 << 60: errNoRoom} {
		if _, err := planFor(api.Unnamed{EmptyBoxes: boxes}).nameResources(); !errors.Is(err, want) {
			t.Errorf("%d boxes give %v", boxes, err)
		}
	}
}

func TestNoNodeTalksAFeeUpWithoutEnd(t *testing.T) {
	p := planFor(api.Unnamed{})
	for range maxTries {
		p.raiseFee(p.lacking(math.MaxUint64, 0))
	}
	if p.Fee() != base.Coin {
		t.Errorf("the fee is %s", p.Fee().Coins())
	}
}
