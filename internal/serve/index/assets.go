package index

import (
	"errors"
	"math"
	"net/http"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// AssetAsCreated returns an asset's first parameters, even if it is destroyed, and false if the index lacks them.
func (x *Index) AssetAsCreated(id base.AssetID) (a money.Asset, found bool, _ error) {
	kept := rounds{first: x.store.First(), last: math.MaxUint64}
	p, err := x.findEvent(allAssets.asset(id), began, kept, false)
	if err != nil || p.Round == 0 {
		return a, false, err
	}
	outer, err := (&shelf{x: x}).entry(p.Place)
	if errors.Is(err, store.ErrPruned) {
		return a, false, nil
	} else if err != nil {
		return a, false, err
	}
	for e := range outer.All() {
		if e.Asset == id {
			return money.Asset{Creator: e.Txn.Sender, AssetParams: e.Txn.Config.Params}, true, nil
		}
	}
	return a, false, nil
}

// asset describes one that passes a test: as it is or, if it is destroyed, as it was created.
func (v *view) asset(id base.AssetID, wanted func(*money.Asset) bool) (*api.Asset, error) {
	a, exists, err := money.AssetOf(v.state, id)
	found := exists
	if err == nil && !exists && v.all {
		a, found, err = v.x.AssetAsCreated(id)
	}
	if err != nil || !found || !wanted(&a) {
		return nil, err
	}
	l, visible, err := v.lifeOf(allAssets.asset(id), exists)
	if !visible {
		return nil, err
	}
	params := serve.ParamsOf(&a)
	return &api.Asset{ID: id, Params: params, Created: l.began, Destroyed: l.ended, Deleted: new(!exists)}, err
}

func anyAsset(*money.Asset) bool { return true }

// assets walks those of one creator, unless that is nil.
func (v *view) assets(creator *base.Address, after base.AssetID) walk[base.AssetID] {
	list := allAssets
	if creator != nil {
		list = assetsMadeBy(*creator)
	}
	return including(v, list, byAsset, after, func(visit func(base.AssetID) bool) error {
		return v.state.Assets(creator, after, func(id base.AssetID, _ money.Asset) bool { return visit(id) })
	})
}

func (x *Index) asset(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id := p.asset()
	v, err := x.viewFor(p)
	if err != nil {
		return err
	}
	a, err := v.asset(id, anyAsset)
	if err != nil {
		return err
	} else if a == nil {
		return missing(v.gap(), "no assets found for asset-id: %d", id)
	}
	return web.WriteJSON(w, api.AssetLookup{Asset: *a, Round: v.state.Round()})
}

func (x *Index) assets(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	creator, page := p.account("creator"), newList[base.AssetID, api.Asset](p)
	after, only := param(p, "next", 0, web.ParseNumber[base.AssetID]), p.asset()
	v, err := x.viewFor(p)
	if err != nil {
		return err
	}
	name, unit := strings.ToLower(r.URL.Query().Get("name")), strings.ToLower(r.URL.Query().Get("unit"))
	wanted := func(a *money.Asset) bool {
		return (creator == nil || a.Creator == *creator) &&
			strings.Contains(strings.ToLower(a.Name), name) && strings.Contains(strings.ToLower(a.UnitName), unit)
	}
	err = page.fill(narrowed(v.assets(creator, after), after, only), func(id base.AssetID) (*api.Asset, error) {
		return v.asset(id, wanted)
	})
	if err != nil {
		return err
	}
	reply := api.AssetPage{Assets: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return web.WriteJSON(w, reply)
}

// holding describes one whose amount passes a test.
func (v *view) holding(holder base.Address, id base.AssetID, wanted func(base.Units) bool) (*api.Holding, error) {
	h, err := v.held(holder, id)
	if err != nil || !wanted(h.Amount) {
		return nil, err
	}
	exists := h.exists
	l, visible, err := v.lifeOf(holdingsOf(holder).asset(id), exists)
	if err != nil || !visible {
		return nil, err
	}
	if l.began, err = v.firstOptIn(l, allAssets.asset(id)); err != nil {
		return nil, err
	}
	if !exists && l.ended == 0 {
		if l.ended, err = v.endAsCreator(holder, id); err != nil {
			return nil, err
		}
	}
	holding := serve.HoldingOf(id, h.Holding)
	holding.FreezeUnknown = h.isFreezeUnknown
	holding.OptedIn, holding.OptedOut, holding.Deleted = l.began, l.ended, new(!exists)
	return &holding, nil
}

// endAsCreator returns when an asset was destroyed, or 0 if the holder did not create it.
// One without units has no movement to say so.
func (v *view) endAsCreator(holder base.Address, id base.AssetID) (base.Round, error) {
	creation, err := v.x.findEvent(assetsMadeBy(holder).asset(id), began, v.known, false)
	if err != nil || creation.Round == 0 {
		return 0, err
	}
	destruction, err := v.x.findEvent(allAssets.asset(id), ended, v.known, true)
	return destruction.Round, err
}

func anyAmount(base.Units) bool { return true }

func (v *view) holdings(holder base.Address, after base.AssetID) walk[base.AssetID] {
	return including(v, holdingsOf(holder), byAsset, after, func(visit func(base.AssetID) bool) error {
		return v.state.Holdings(holder, after, func(id base.AssetID, _ money.Holding) bool { return visit(id) })
	})
}

func (v *view) holders(id base.AssetID, after base.Address) walk[base.Address] {
	return including(v, holdersOf(id), byAccount, after, func(visit func(base.Address) bool) error {
		return v.state.Holders(id, after, func(holder base.Address, _ money.Holding) bool { return visit(holder) })
	})
}

func (x *Index) holdings(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	holder, page := p.pathAccount(), newList[base.AssetID, api.Holding](p)
	after, only := param(p, "next", 0, web.ParseNumber[base.AssetID]), p.asset()
	v, err := x.pastViewFor(p)
	if err != nil {
		return err
	}
	err = page.fill(narrowed(v.holdings(holder, after), after, only), func(id base.AssetID) (*api.Holding, error) {
		return v.holding(holder, id, anyAmount)
	})
	if err != nil {
		return err
	}
	reply := api.HoldingPage{Holdings: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return web.WriteJSON(w, reply)
}

func (x *Index) balances(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id, page := p.asset(), newList[base.Address, api.Balance](p)
	after, wanted := param(p, "next", base.Address{}, base.ParseAddress), within[base.Units](p)
	v, err := x.pastViewFor(p)
	if err != nil {
		return err
	}
	err = page.fill(v.holders(id, after), func(holder base.Address) (*api.Balance, error) {
		h, err := v.holding(holder, id, wanted)
		if h == nil {
			return nil, err
		}
		return &api.Balance{
			Address:  holder,
			Amount:   h.Amount,
			Frozen:   h.Frozen,
			Deleted:  *h.Deleted,
			OptedIn:  h.OptedIn,
			OptedOut: h.OptedOut,

			FreezeUnknown: h.FreezeUnknown,
		}, nil
	})
	if err != nil {
		return err
	}
	reply := api.BalancePage{Balances: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return web.WriteJSON(w, reply)
}
