package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// existingAsset refuses an ID that names none.
func existingAsset(d *books.Draft, id base.AssetID) (Asset, error) {
	a, found, err := AssetOf(&d.Records, id)
	if err == nil && !found {
		err = books.Refuse("asset %d does not exist or has been deleted", id)
	}
	return a, err
}

// Create makes an asset, along with its creator's holding of all of it.
func Create(d *books.Draft, id base.AssetID, a *Asset) error {
	if err := d.Records.Set(AssetKey(id), a.encode()); err != nil {
		return err
	}
	if err := d.Records.Set(createdKey(a.Creator, id), books.Listed); err != nil {
		return err
	}
	if err := d.ChangeUsage(a.Creator, func(u *books.Usage) { u.CreatedAssets++ }); err != nil {
		return err
	}
	creator := movement.Side{Account: a.Creator, Balance: a.Total}
	d.Moved(&movement.Movement{Kind: movement.Create, Asset: id, Amount: a.Total, To: creator})
	return openHolding(d, a.Creator, id, Holding{Amount: a.Total})
}

// Configure changes an asset's roles, or destroys it if the parameters are empty.
func Configure(d *books.Draft, sender base.Address, c *txn.Config) error {
	a, err := existingAsset(d, c.Asset)
	switch {
	case err != nil:
		return err
	case sender != a.Manager:
		return books.Refuse("this transaction should be issued by the manager. It is issued by %s, manager key %s",
			sender, a.Manager)
	case c.Params == txn.AssetParams{}:
		return destroy(d, c.Asset, &a)
	}
	reassign := func(role *base.Address, to base.Address) {
		if !role.IsZero() {
			*role = to
		}
	}
	reassign(&a.Manager, c.Params.Manager)
	reassign(&a.Reserve, c.Params.Reserve)
	reassign(&a.Freeze, c.Params.Freeze)
	reassign(&a.Clawback, c.Params.Clawback)
	return d.Records.Set(AssetKey(c.Asset), a.encode())
}

func destroy(d *books.Draft, id base.AssetID, a *Asset) error {
	h, _, err := HoldingOf(&d.Records, a.Creator, id)
	if err != nil {
		return err
	}
	if h.Amount != a.Total {
		return books.Refuse("cannot destroy asset: creator is holding only %d/%d", h.Amount, a.Total)
	}
	if err := d.Records.Set(AssetKey(id), nil); err != nil {
		return err
	}
	if err := d.Records.Set(createdKey(a.Creator, id), nil); err != nil {
		return err
	}
	if err := d.ChangeUsage(a.Creator, func(u *books.Usage) { u.CreatedAssets-- }); err != nil {
		return err
	}
	creator := movement.Side{Account: a.Creator}
	d.Moved(&movement.Movement{Kind: movement.Destroy, Asset: id, Amount: a.Total, From: creator})
	return removeHolding(d, a.Creator, id)
}

func openHolding(d *books.Draft, holder base.Address, id base.AssetID, h Holding) error {
	if err := d.Records.Set(HoldingKey(holder, id), h.encode()); err != nil {
		return err
	}
	if err := d.Records.Set(holderKey(id, holder), books.Listed); err != nil {
		return err
	}
	return d.ChangeUsage(holder, func(u *books.Usage) { u.Holdings++ })
}

func removeHolding(d *books.Draft, holder base.Address, id base.AssetID) error {
	if err := d.Records.Set(HoldingKey(holder, id), nil); err != nil {
		return err
	}
	if err := d.Records.Set(holderKey(id, holder), nil); err != nil {
		return err
	}
	return d.ChangeUsage(holder, func(u *books.Usage) { u.Holdings-- })
}

// Freeze freezes or thaws a holding.
func Freeze(d *books.Draft, sender base.Address, f *txn.Freeze) error {
	a, err := existingAsset(d, f.Asset)
	if err != nil {
		return err
	}
	if sender != a.Freeze {
		return books.Refuse("freeze not allowed: sender %s, freeze %s", sender, a.Freeze)
	}
	h, found, err := HoldingOf(&d.Records, f.Account, f.Asset)
	if err != nil {
		return err
	}
	if !found {
		return books.Refuse("asset not found in account: %s has no holding of asset %d", f.Account, f.Asset)
	}
	h.Frozen = f.Frozen
	return d.Records.Set(HoldingKey(f.Account, f.Asset), h.encode())
}
