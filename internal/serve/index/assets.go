package index

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Asset returns an asset as it is or, if it is destroyed, as it was created. Its Creator is zero if it is unknown.
func (x *Index) Asset(id base.AssetID) (a money.Asset, created base.Round, exists bool, err error) {
	a, exists, err = money.AssetOf(x.ledger.Final(), id)
	creation, found, indexErr := x.Creation(id)
	if found {
		if created = creation.Round; !exists {
			a = money.Asset{Creator: creation.Txn.Sender, AssetParams: creation.Txn.Config.Params}
		}
	}
	return a, created, exists, cmp.Or(err, indexErr)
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
	return web.WriteJSON(w, struct {
		Asset serve.Asset `json:"asset"`
		Round base.Round  `json:"current-round"`
	}{serve.Asset{ID: id, Params: serve.ParamsOf(&a), Created: created, Deleted: new(!exists)}, round})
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

// assetSpan reads where a list by asset starts, and the one asset that it is narrowed to, or 0.
func (p *parser) assetSpan() (after, only base.AssetID) {
	after, only = param(p, "next", 0, web.ParseNumber[base.AssetID]), p.asset()
	return max(after, max(only, 1)-1), only
}

func (x *Index) assets(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	creator, page := cmp.Or(p.pathAccount(), param(p, "creator", nil, parseAccount)), newList[base.AssetID, serve.Asset](p)
	after, only := p.assetSpan()
	if p.err != nil {
		return p.err
	}
	name, unit := strings.ToLower(r.URL.Query().Get("name")), strings.ToLower(r.URL.Query().Get("unit"))
	final := x.ledger.Final()
	_, err := x.current(r.Context(), final.Round())
	if err == nil {
		err = final.Assets(creator, after, func(id base.AssetID, a money.Asset) bool {
			wanted := strings.Contains(strings.ToLower(a.Name), name) && strings.Contains(strings.ToLower(a.UnitName), unit)
			return (only == 0 || id == only) && page.offer(id, serve.Asset{ID: id, Params: serve.ParamsOf(&a), Deleted: new(false)}, wanted)
		})
	}
	for i := 0; i < len(page.items) && err == nil; i++ {
		_, page.items[i].Created, _, err = x.Asset(page.items[i].ID)
	}
	return page.write(w, "assets", final.Round(), err)
}

func (x *Index) holdings(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	holder, page := p.pathAccount(), newList[base.AssetID, serve.Holding](p)
	after, only := p.assetSpan()
	if p.err != nil {
		return p.err
	}
	final := x.ledger.Final()
	return page.write(w, "assets", final.Round(), final.Holdings(*holder, after, func(id base.AssetID, h money.Holding) bool {
		return (only == 0 || id == only) && page.offer(id, serve.Holding{Amount: h.Amount, Asset: id, Frozen: h.Frozen, Deleted: new(false)}, true)
	}))
}

type balanceJSON struct {
	Address base.Address `json:"address"`
	Amount  base.Units   `json:"amount"`
	Frozen  bool         `json:"is-frozen"`
	Deleted bool         `json:"deleted"`
}

func (x *Index) balances(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id, after, wanted, page := p.asset(), param(p, "next", base.Address{}, base.ParseAddress), within[base.Units](p), newList[base.Address, balanceJSON](p)
	if p.err != nil {
		return p.err
	}
	final := x.ledger.Final()
	return page.write(w, "balances", final.Round(), final.Holders(id, after, func(holder base.Address, h money.Holding) bool {
		return page.offer(holder, balanceJSON{Address: holder, Amount: h.Amount, Frozen: h.Frozen}, wanted(h.Amount))
	}))
}
