package client

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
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
	a := &Asset{id, Printable(p.Name), Printable(p.UnitName), Printable(p.URL), p.Total, p.Decimals, p.DefaultFrozen, nil, creator, p.Manager, p.Reserve, p.Freeze, p.Clawback}
	if hash := p.MetadataHash; hash != [32]byte{} {
		a.MetadataHash = hash[:]
	}
	return a
}

// Spell writes an amount with the asset's ID, since anybody can take its unit.
func (a *Asset) Spell(n base.Units) string {
	if a.Unit == "" {
		return fmt.Sprintf("%s of asset %d", n.Decimal(a.Decimals), a.ID)
	}
	return fmt.Sprintf("%s %q (asset %d)", n.Decimal(a.Decimals), a.Unit, a.ID)
}

// paramsJSON is an asset's parameters in both APIs.
type paramsJSON struct {
	Creator, Manager, Reserve, Freeze, Clawback base.Address

	Total         base.Units
	Decimals      uint32
	DefaultFrozen bool   `json:"default-frozen"`
	Name          []byte `json:"name-b64"`
	Unit          []byte `json:"unit-name-b64"`
	URL           []byte `json:"url-b64"`
	Hash          []byte `json:"metadata-hash"`
}

func (p *paramsJSON) params() txn.AssetParams {
	params := txn.AssetParams{
		Total: p.Total, Decimals: p.Decimals, DefaultFrozen: p.DefaultFrozen, UnitName: string(p.Unit), Name: string(p.Name), URL: string(p.URL),
		Roles: txn.Roles{Manager: p.Manager, Reserve: p.Reserve, Freeze: p.Freeze, Clawback: p.Clawback},
	}
	copy(params.MetadataHash[:], p.Hash)
	return params
}

func (p *paramsJSON) asset(id base.AssetID, err error) (*Asset, error) {
	params := p.params()
	if err == nil {
		err = params.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("asset %d: %w", id, err)
	}
	return AssetOf(id, p.Creator, &params), nil
}

// Asset fetches an asset that exists.
func (n *Node) Asset(ctx context.Context, id base.AssetID) (*Asset, error) {
	reply, err := Get[struct{ Params paramsJSON }](ctx, n, fmt.Sprint("/v2/assets/", id))
	return reply.Params.asset(id, err)
}

// Asset fetches an asset, even a destroyed one.
func (x *Indexer) Asset(ctx context.Context, id base.AssetID) (*Asset, error) {
	reply, err := get[struct{ Asset struct{ Params paramsJSON } }](ctx, &x.server, fmt.Sprintf("/v2/assets/%d?include-all=true", id))
	return reply.Asset.Params.asset(id, err)
}

// Holding is an account's units of an asset, as of a final round.
type Holding struct {
	Asset  base.AssetID `json:"asset-id"`
	Amount base.Units
	Frozen bool `json:"is-frozen"`
	// Round is 0 if the account has not opted in.
	Round base.Round
}

// Holding fetches one holding.
func (n *Node) Holding(ctx context.Context, holder base.Address, id base.AssetID) (Holding, error) {
	reply, err := Get[struct {
		Holding Holding `json:"asset-holding"`
		Round   base.Round
	}](ctx, n, fmt.Sprintf("/v2/accounts/%s/assets/%d", holder, id))
	if reply.Holding.Round = reply.Round; IsNotFound(err) {
		return Holding{}, nil
	}
	return reply.Holding, err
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
	Holding
	Of *Asset
}

// Holdings fetches all of an account's, in order.
func (n *Node) Holdings(ctx context.Context, holder base.Address) (all []Held, err error) {
	for after := base.AssetID(0); ; {
		page, err := Get[struct {
			Next string `json:"next-token"`
			List []struct {
				Holding Holding     `json:"asset-holding"`
				Params  *paramsJSON `json:"asset-params"`
			} `json:"asset-holdings"`
		}](ctx, n, fmt.Sprintf("/v2/accounts/%s/assets?next=%d", holder, after))
		for i := 0; i < len(page.List) && err == nil; i++ {
			held := Held{Holding: page.List[i].Holding}
			if held.Asset <= after {
				return nil, fmt.Errorf("%s lists holdings out of order", n.url)
			} else if params := page.List[i].Params; params != nil {
				held.Of, err = params.asset(held.Asset, nil)
			}
			all, after = append(all, held), held.Asset
		}
		if err != nil || page.Next == "" || len(page.List) == 0 {
			return all, err
		}
	}
}

// AssetPart is what a Payment does with an asset. Its amounts are in the asset's smallest units.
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
	p := &AssetPart{ID: t.NamedAsset(), Action: t.AssetAction(), Amount: x.Amount, Receiver: x.Receiver, Holder: x.Sender, CloseTo: x.CloseTo}
	switch {
	case p.Action == "":
		return nil
	case t.Freeze != nil:
		p.Holder = t.Freeze.Account
	case p.Action == txn.Creates || p.Action == txn.Configures:
		p.Params = AssetOf(p.ID, t.Sender, &t.Config.Params)
		p.Params.Decimals = min(p.Params.Decimals, 2*txn.MaxDecimals) // A file may say anything, and it is to be printed.
	}
	return p
}

// Applied adds what the ledger did: the asset that it created, and the units that closing moved.
func (p *AssetPart) Applied(created base.AssetID, closed base.Units) {
	if p != nil {
		if p.ID, p.CloseAmount = max(p.ID, created), closed; p.Params != nil {
			p.Params.ID = p.ID
		}
	}
}

// UnitsChange is Change for the account's holding of the payment's asset.
func (p *Payment) UnitsChange(account base.Address, a *Asset) string {
	x := p.Asset
	switch {
	case x.Action == txn.Creates && account == a.Creator:
		return a.Total.Decimal(a.Decimals)
	case x.Action == txn.Destroys && account == a.Creator && a.Total > 0:
		return "-" + a.Total.Decimal(a.Decimals)
	}
	t := txn.Transaction{Sender: p.Sender, Transfer: txn.Transfer{Amount: x.Amount, Sender: x.Holder, Receiver: x.Receiver, CloseTo: x.CloseTo}}
	units, lost := t.UnitsChange(account, x.CloseAmount)
	if lost {
		return "-" + units.Decimal(a.Decimals)
	}
	return units.Decimal(a.Decimals)
}
