package index

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Asset returns an asset as it is or, if it is destroyed, as it was created. Its Creator is zero if it is unknown.
func (x *Index) Asset(id base.AssetID) (a money.Asset, created base.Round, exists bool, err error) {
	a, exists, err = money.AssetOf(x.ledger.Final(), id)
	if err != nil {
		return a, 0, false, err
	}
	creation, found, err := x.Creation(id)
	if !found {
		return a, 0, exists, err
	}
	if !exists {
		a = money.Asset{Creator: creation.Txn.Sender, AssetParams: creation.Txn.Config.Params}
	}
	return a, creation.Round, exists, err
}

func (x *Index) asset(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id, all := p.asset(), param(p, "include-all", false, web.ParseBool)
	if p.err != nil {
		return p.err
	}
	round, err := x.current(r.Context(), x.ledger.Final().Round())
	if err != nil {
		return err
	}
	a, created, exists, err := x.Asset(id)
	if err != nil {
		return err
	} else if a.Creator.IsZero() || !exists && !all {
		return web.Errorf(http.StatusNotFound, "no assets found for asset-id: %d", id)
	}
	asset := api.Asset{ID: id, Params: serve.ParamsOf(&a), Created: created, Deleted: new(!exists)}
	return web.WriteJSON(w, api.AssetLookup{Asset: asset, Round: round})
}

// pathAccount returns the account that the route names, or nil.
func (p *parser) pathAccount() *base.Address {
	if p.r.PathValue("address") == "" {
		return nil
	}
	account, err := web.PathValue(p.r, "address", parseAccount)
	p.err = cmp.Or(p.err, err)
	return account
}

// creator returns the account that the route or else a parameter names, or nil. A malformed one of either is an error.
func (p *parser) creator() *base.Address {
	inPath := p.pathAccount()
	inQuery := param(p, "creator", nil, parseAccount)
	return cmp.Or(inPath, inQuery)
}

// assetSpan reads where a list by asset starts, and the one asset that it is narrowed to, or 0.
func (p *parser) assetSpan() (after, only base.AssetID) {
	after, only = param(p, "next", 0, web.ParseNumber[base.AssetID]), p.asset()
	return max(after, max(only, 1)-1), only
}

func (x *Index) assets(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	creator := p.creator()
	page := newList[base.AssetID, api.Asset](p)
	after, only := p.assetSpan()
	if p.err != nil {
		return p.err
	}
	name, unit := strings.ToLower(r.URL.Query().Get("name")), strings.ToLower(r.URL.Query().Get("unit"))
	final := x.ledger.Final()
	if _, err := x.current(r.Context(), final.Round()); err != nil {
		return err
	}
	err := final.Assets(creator, after, func(id base.AssetID, a money.Asset) bool {
		wanted := strings.Contains(strings.ToLower(a.Name), name) && strings.Contains(strings.ToLower(a.UnitName), unit)
		asset := api.Asset{ID: id, Params: serve.ParamsOf(&a), Deleted: new(false)}
		return (only == 0 || id == only) && page.offer(id, asset, wanted)
	})
	if err != nil {
		return err
	}
	for i := range page.items {
		if _, page.items[i].Created, _, err = x.Asset(page.items[i].ID); err != nil {
			return err
		}
	}
	return page.write(w, api.AssetPage{Assets: page.items, Next: page.token(), Round: final.Round()})
}

func (x *Index) holdings(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	holder, page := p.pathAccount(), newList[base.AssetID, api.Holding](p)
	after, only := p.assetSpan()
	if p.err != nil {
		return p.err
	}
	final := x.ledger.Final()
	err := final.Holdings(*holder, after, func(id base.AssetID, h money.Holding) bool {
		holding := serve.HoldingOf(id, h)
		holding.Deleted = new(false)
		return (only == 0 || id == only) && page.offer(id, holding, true)
	})
	if err != nil {
		return err
	}
	return page.write(w, api.HoldingPage{Holdings: page.items, Next: page.token(), Round: final.Round()})
}

func (x *Index) balances(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id := p.asset()
	after := param(p, "next", base.Address{}, base.ParseAddress)
	wanted := within[base.Units](p)
	page := newList[base.Address, api.Balance](p)
	if p.err != nil {
		return p.err
	}
	final := x.ledger.Final()
	err := final.Holders(id, after, func(holder base.Address, h money.Holding) bool {
		return page.offer(holder, api.Balance{Address: holder, Amount: h.Amount, Frozen: h.Frozen}, wanted(h.Amount))
	})
	if err != nil {
		return err
	}
	return page.write(w, api.BalancePage{Balances: page.items, Next: page.token(), Round: final.Round()})
}
