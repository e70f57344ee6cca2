package explorer

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// token names an asset. Anybody can take any name, so pages always show the ID with it.
type token struct {
	ID   base.AssetID `json:"id,string"`
	Name string       `json:"name,omitempty"`
	Unit string       `json:"unit,omitempty"`
	// LookAlike says that its name or unit has letters which pass for others.
	LookAlike bool `json:"look_alike,omitempty"`
	Destroyed bool `json:"destroyed,omitempty"`
	// Unknown says that its decimals are not known, so amounts are in its smallest units.
	Unknown  bool `json:"unknown,omitempty"`
	decimals uint32
}

func tokenOf(id base.AssetID, a *money.Asset) *token {
	return &token{
		ID:        id,
		Name:      visible(a.Name),
		Unit:      visible(a.UnitName),
		LookAlike: isLookAlike(a.Name) || isLookAlike(a.UnitName),
		Unknown:   a.Creator.IsZero(),
		decimals:  a.Decimals,
	}
}

// findAsset also finds a destroyed one, if the index has its creation. Otherwise that has no creator.
func (v *view) findAsset(id base.AssetID) (a money.Asset, exists bool) {
	a, exists, err := money.AssetOf(v.final, id)
	if !exists && err == nil && v.Index != nil {
		a, _, err = v.Index.AssetAsCreated(id)
	}
	v.check(err)
	return a, exists
}

// token is for an asset that exists, once did, or is about to. It returns nil for coins.
func (v *view) token(id base.AssetID) *token {
	if id != movement.Coins && v.tokens[id] == nil {
		a, exists := v.findAsset(id)
		v.tokens[id] = tokenOf(id, &a)
		v.tokens[id].Destroyed = !exists && v.isPast(books.Counter(id))
	}
	return v.tokens[id]
}

// noteCreation lets a page name an asset that is destroyed, if it has the transaction that created it.
func (v *view) noteCreation(id base.AssetID, a *money.Asset) {
	if known := v.token(id); known.Unknown {
		v.tokens[id] = tokenOf(id, a)
		v.tokens[id].Destroyed = known.Destroyed
	}
}

// places returns the decimal places of an asset, or of coins if t is nil.
func (t *token) places() uint32 {
	if t == nil {
		return base.CoinDecimals
	}
	return t.decimals
}

// decimal writes an amount exactly, since JavaScript's numbers round.
func (t *token) decimal(units base.Units) string { return units.Decimal(t.places()) }
