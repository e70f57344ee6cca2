package explorer

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// holding is a row of an account's assets, or of an asset's holders.
type holding struct {
	Asset  *token `json:"asset,omitempty"`
	Holder party  `json:"holder,omitzero"`
	Units  string `json:"units"`
	Frozen bool   `json:"frozen,omitempty"`
}

type assetRow struct {
	*token
	Creator party  `json:"creator"`
	Total   string `json:"total"`
}

func (v *view) assetRow(t *token, a *money.Asset) assetRow {
	return assetRow{token: t, Creator: v.party(a.Creator), Total: t.decimal(a.Total)}
}

type assets struct {
	List []assetRow   `json:"list"`
	Next base.AssetID `json:"next,string,omitzero"`
}

// searchedAssets is how many one request examines.
const searchedAssets = 20_000

func (v *view) assets(r *http.Request) (assets, error) {
	return v.assetsThat(r, func(*money.Asset) bool { return true })
}

// assetsThat returns a page of those that are wanted. It may be short, or empty, and still have a next.
func (v *view) assetsThat(r *http.Request, wanted func(*money.Asset) bool) (assets, error) {
	page, examined := assets{List: []assetRow{}}, 0
	last, err := web.QueryValue(r, "next", 0, web.ParseNumber[base.AssetID])
	if err != nil {
		return page, err
	}
	err = v.final.Assets(nil, last, func(id base.AssetID, a money.Asset) bool {
		if len(page.List) == pageSize || examined == searchedAssets {
			page.Next = last
			return false
		}
		if wanted(&a) {
			page.List = append(page.List, v.assetRow(tokenOf(id, &a), &a))
		}
		last, examined = id, examined+1
		return true
	})
	return page, err
}

type asset struct {
	assetRow
	history
	NameSpelling  string       `json:"name_spelling,omitempty"`
	UnitSpelling  string       `json:"unit_spelling,omitempty"`
	Decimals      uint32       `json:"decimals"`
	DefaultFrozen bool         `json:"default_frozen"`
	URL           string       `json:"url,omitempty"`
	MetadataHash  []byte       `json:"metadata_hash,omitempty"`
	Roles         []role       `json:"roles"`
	Holders       []holding    `json:"holders"`
	NextHolders   base.Address `json:"next_holders,omitzero"`
}

func (v *view) asset(r *http.Request) (*asset, error) {
	id, idErr := serve.PathAsset(r)
	holders, holdersErr := web.QueryValue(r, "holders", base.Address{}, base.ParseAddress)
	if err := cmp.Or(idErr, holdersErr); err != nil {
		return nil, err
	}
	a, _ := v.findAsset(id)
	if a.Creator.IsZero() {
		return nil, v.absent(fmt.Sprint("asset ", id), v.final.Round())
	}
	page := &asset{
		assetRow:      v.assetRow(v.token(id), &a),
		NameSpelling:  spelling(a.Name),
		UnitSpelling:  spelling(a.UnitName),
		Decimals:      a.Decimals,
		DefaultFrozen: a.DefaultFrozen,
		URL:           visible(a.URL),
		MetadataHash:  serve.ParamsOf(&a).MetadataHash,
		Roles:         v.roles(&a.Roles),
		Holders:       []holding{},
	}
	err := v.final.Holders(id, holders, func(holder base.Address, h money.Holding) bool {
		if len(page.Holders) == pageSize {
			page.NextHolders = page.Holders[pageSize-1].Holder.Address
			return false
		}
		held := holding{Holder: v.party(holder), Units: page.decimal(h.Amount), Frozen: h.Frozen}
		page.Holders = append(page.Holders, held)
		return true
	})
	if err != nil {
		return nil, err
	}
	page.history, err = v.history(r, index.Query{Asset: id}, func(p *part) bool { return p.AssetID() == id })
	return page, err
}
