package appcall

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// need is what one transaction must name together, such as the account and the asset of a holding.
type need struct {
	account *base.Address
	asset   base.AssetID
	app     base.AppID
	box     *[]byte // Of app. Without a name it only adds to the bytes that the group may touch.
}

// needsOf lists the pairs first, since each may make single ones needless.
// An application that the call creates has no number to name yet.
func needsOf(u *api.Unnamed, created base.AppID) (needs []need) {
	for _, h := range u.Holdings {
		needs = append(needs, need{account: &h.Account, asset: h.Asset})
	}
	for _, l := range u.Locals {
		needs = append(needs, need{account: &l.Account, app: l.App})
	}
	for _, b := range u.Boxes {
		if b.App == created {
			b = api.BoxRef{}
		}
		needs = append(needs, need{app: b.App, box: &b.Name})
	}
	for _, account := range u.Accounts {
		needs = append(needs, need{account: &account})
	}
	for _, id := range u.Assets {
		needs = append(needs, need{asset: id})
	}
	for _, id := range u.Apps {
		needs = append(needs, need{app: id})
	}
	for range min(u.EmptyBoxes, txn.MaxGroupSize*txn.MaxReferences+1) {
		needs = append(needs, need{box: new([]byte)})
	}
	return needs
}

func with[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(slices.Clip(list), item)
}

// addTo names it in a call, if there is room for all of it.
func (n need) addTo(t *txn.Transaction) bool {
	if t.Call == nil || len(t.Call.Access) > 0 {
		return false
	}
	c := *t.Call
	if n.account != nil && *n.account != t.Sender && (c.App == 0 || *n.account != txn.AppAddress(c.App)) {
		c.Accounts = with(c.Accounts, *n.account)
	}
	if n.asset != 0 {
		c.Assets = with(c.Assets, n.asset)
	}
	if n.app != 0 && n.app != c.App {
		c.Apps = with(c.Apps, n.app)
	}
	if n.box != nil {
		box := txn.BoxRef{Index: uint64(slices.Index(c.Apps, n.app) + 1), Name: *n.box}
		c.Boxes = append(slices.Clip(c.Boxes), box)
	}
	if c.References() > txn.MaxReferences {
		return false
	}
	*t.Call = c
	return true
}
