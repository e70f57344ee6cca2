package client

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Asset is an asset as people want to see it. Its texts are safe to print.
type Asset struct {
	ID            base.AssetID `json:"id"`
	Name          string       `json:"name,omitempty"`
	Unit          string       `json:"unit,omitempty"`
	URL           string       `json:"url,omitempty"`
	Total         base.Units   `json:"total"`
	Decimals      uint32       `json:"decimals"`
	DefaultFrozen bool         `json:"default_frozen"`
	MetadataHash  []byte       `json:"metadata_hash,omitempty"`
	Creator       base.Address `json:"creator"`
	Manager       base.Address `json:"manager,omitzero"`
	Reserve       base.Address `json:"reserve,omitzero"`
	Freeze        base.Address `json:"freeze,omitzero"`
	Clawback      base.Address `json:"clawback,omitzero"`
}

// AssetOf describes an asset that is at hand.
func AssetOf(id base.AssetID, creator base.Address, p *txn.AssetParams) *Asset {
	hash := p.MetadataHash
	return &Asset{
		ID:            id,
		Name:          textfile.Printable(p.Name),
		Unit:          textfile.Printable(p.UnitName),
		URL:           textfile.Printable(p.URL),
		Total:         p.Total,
		Decimals:      p.Decimals,
		DefaultFrozen: p.DefaultFrozen,
		MetadataHash:  api.Present(hash[:]),
		Creator:       creator,
		Manager:       p.Manager,
		Reserve:       p.Reserve,
		Freeze:        p.Freeze,
		Clawback:      p.Clawback,
	}
}

// Spell writes an amount with the asset's ID, since anybody can take its unit.
func (a *Asset) Spell(n base.Units) string {
	if a.Unit == "" {
		return fmt.Sprintf("%s of asset %d", n.Decimal(a.Decimals), a.ID)
	}
	return fmt.Sprintf("%s %q (asset %d)", n.Decimal(a.Decimals), a.Unit, a.ID)
}

// checkedAsset refuses parameters that no ledger allows, since they are to be printed and computed with.
func checkedAsset(id base.AssetID, p *api.AssetParams) (*Asset, error) {
	params := p.Record().Params()
	if err := params.Check(); err != nil {
		return nil, fmt.Errorf("asset %d: %w", id, err)
	}
	return AssetOf(id, p.Creator, &params), nil
}

// Asset fetches an asset that exists.
func (n *Node) Asset(ctx context.Context, id base.AssetID) (*Asset, error) {
	reply, err := Get[api.Asset](ctx, n, fmt.Sprint("/v2/assets/", id))
	if err != nil {
		return nil, fmt.Errorf("asset %d: %w", id, err)
	}
	return checkedAsset(id, &reply.Params)
}

// Asset fetches an asset, even a destroyed one.
func (x *Indexer) Asset(ctx context.Context, id base.AssetID) (*Asset, error) {
	reply, err := get[api.AssetLookup](ctx, &x.server, fmt.Sprintf("/v2/assets/%d?include-all=true", id))
	if err != nil {
		return nil, fmt.Errorf("asset %d: %w", id, err)
	}
	return checkedAsset(id, &reply.Asset.Params)
}

// Holding is an account's units of an asset, as of a final round.
type Holding struct {
	api.Holding
	// Round is 0 if the account has not opted in.
	Round base.Round
}

// Holding fetches one holding.
func (n *Node) Holding(ctx context.Context, holder base.Address, id base.AssetID) (Holding, error) {
	reply, err := Get[api.AccountAsset](ctx, n, fmt.Sprintf("/v2/accounts/%s/assets/%d", holder, id))
	if IsNotFound(err) {
		return Holding{}, nil
	}
	return Holding{Holding: reply.Holding, Round: reply.Round}, err
}

// Usable says why a holding can neither send nor receive, in words that follow its account's name.
func (h Holding) Usable(id base.AssetID) error {
	switch {
	case h.Round == 0:
		return fmt.Errorf("has not opted in to asset %d", id)
	case h.Frozen:
		return fmt.Errorf("is frozen for asset %d", id)
	}
	return nil
}

// Held is a holding with its asset, which is nil once it is destroyed.
type Held struct {
	api.Holding
	Of *Asset
}

// Holdings fetches all of an account's, in order.
func (n *Node) Holdings(ctx context.Context, holder base.Address) (all []Held, err error) {
	for after := base.AssetID(0); ; {
		page, err := Get[api.AccountAssets](ctx, n, fmt.Sprintf("/v2/accounts/%s/assets?next=%d", holder, after))
		if err != nil {
			return nil, err
		}
		for _, item := range page.Holdings {
			held := Held{Holding: item.Holding}
			if held.Asset <= after {
				return nil, fmt.Errorf("%s lists holdings out of order", n.url)
			}
			if item.Params != nil {
				if held.Of, err = checkedAsset(held.Asset, item.Params); err != nil {
					return nil, err
				}
			}
			all = append(all, held)
			after = held.Asset
		}
		if page.Next == "" || len(page.Holdings) == 0 {
			return all, nil
		}
	}
}

// AssetPart is what a Transaction does with an asset. Its amounts are in the asset's smallest units.
type AssetPart struct {
	ID       base.AssetID    `json:"id,omitzero"` // Zero until it is created.
	Action   txn.AssetAction `json:"action"`
	Amount   base.Units      `json:"amount"`
	Receiver base.Address    `json:"receiver,omitzero"`
	// Holder is the account that is frozen, thawed or clawed back from.
	Holder      base.Address `json:"holder,omitzero"`
	CloseTo     base.Address `json:"close_to,omitzero"`
	CloseAmount base.Units   `json:"close_amount,omitzero"`
	// Params are those that it creates the asset with, or the roles that it gives.
	Params *Asset `json:"params,omitempty"`
}

// assetPartOf returns nil for a transaction that is not about an asset.
func assetPartOf(t *txn.Transaction) *AssetPart {
	x := &t.Transfer
	p := &AssetPart{
		ID:       t.NamedAsset(),
		Action:   t.AssetAction(),
		Amount:   x.Amount,
		Receiver: x.Receiver,
		Holder:   x.Sender,
		CloseTo:  x.CloseTo,
	}
	switch {
	case p.Action == "":
		return nil
	case t.Freeze != nil:
		p.Holder = t.Freeze.Account
	case p.Action == txn.Creates || p.Action == txn.Configures:
		p.Params = AssetOf(p.ID, t.Sender, &t.Config.Params)
		// A file may say anything, and it is to be printed.
		p.Params.Decimals = min(p.Params.Decimals, 2*txn.MaxDecimals)
	}
	return p
}

// Applied adds what the ledger did: the asset that it created, and the units that closing moved.
func (p *AssetPart) Applied(created base.AssetID, closed base.Units) {
	if p == nil {
		return
	}
	p.ID, p.CloseAmount = max(p.ID, created), closed
	if p.Params != nil {
		p.Params.ID = p.ID
	}
}
