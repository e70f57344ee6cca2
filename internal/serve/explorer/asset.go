package explorer

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// token names an asset. Anybody can take any name, so pages always show the ID with it.
type token struct {
	ID   base.AssetID `json:"id,string"`
	Name string       `json:"name,omitempty"`
	Unit string       `json:"unit,omitempty"`
	// Unknown says that its decimals are not known, so amounts are in its smallest units.
	Unknown  bool `json:"unknown,omitempty"`
	decimals uint32
}

// shown spells out whatever in a stranger's text would not show, or would reorder the text around it.
func shown(text string) string {
	return cmp.Or(serve.Printable(text), strings.Trim(strconv.Quote(text), `"`))
}

func tokenOf(id base.AssetID, a *money.Asset) token {
	return token{
		ID:       id,
		Name:     shown(a.Name),
		Unit:     shown(a.UnitName),
		Unknown:  a.Creator.IsZero(),
		decimals: a.Decimals,
	}
}

// findAsset also finds a destroyed one, if there is an index.
func (e *explorer) findAsset(id base.AssetID) (a money.Asset, exists bool, err error) {
	if a, exists, err = money.AssetOf(e.Ledger.Final(), id); !exists && err == nil && e.Index != nil {
		a, _, err = e.Index.AssetAsCreated(id)
	}
	return a, exists, err
}

func (e *explorer) token(id base.AssetID) token {
	a, _, _ := e.findAsset(id) // One that cannot be read shows as unknown.
	return tokenOf(id, &a)
}

// assetPart is what a transaction does with an asset.
type assetPart struct {
	token
	Action txn.AssetAction `json:"action"`
	Units  string          `json:"units,omitempty"`
	Closed string          `json:"closed,omitempty"`
	// Holder is the account that is frozen, thawed or clawed back from.
	Holder  party  `json:"holder,omitzero"`
	CloseTo party  `json:"close_to,omitzero"`
	Roles   *roles `json:"roles,omitempty"`
}

type roles struct {
	Manager  party `json:"manager,omitzero"`
	Reserve  party `json:"reserve,omitzero"`
	Freeze   party `json:"freeze,omitzero"`
	Clawback party `json:"clawback,omitzero"`
}

func (e *explorer) roles(r *txn.Roles) *roles {
	return &roles{
		Manager:  e.party(r.Manager),
		Reserve:  e.party(r.Reserve),
		Freeze:   e.party(r.Freeze),
		Clawback: e.party(r.Clawback),
	}
}

// assetPart returns nil for a transaction that is not about an asset.
func (e *explorer) assetPart(entry *index.Entry) *assetPart {
	t := entry.Txn
	if t.AssetAction() == "" {
		return nil
	}
	p := &assetPart{
		token:   e.token(entry.AssetID()),
		Action:  t.AssetAction(),
		Holder:  e.party(t.Transfer.Sender),
		CloseTo: e.party(t.Transfer.CloseTo),
	}
	switch p.Action {
	case txn.Creates:
		p.token = tokenOf(entry.Asset, &money.Asset{Creator: t.Sender, AssetParams: t.Config.Params})
		p.Units, p.Roles = t.Config.Params.Total.Decimal(p.decimals), e.roles(&t.Config.Params.Roles)
	case txn.Configures:
		p.Roles = e.roles(&t.Config.Params.Roles)
	case txn.Freezes, txn.Thaws:
		p.Holder = e.party(t.Freeze.Account)
	case txn.Transfers, txn.ClawsBack:
		p.Units = t.Transfer.Amount.Decimal(p.decimals)
		if entry.AssetClosing > 0 {
			p.Closed = entry.AssetClosing.Decimal(p.decimals)
		}
	default:
	}
	return p
}

// unitsChange is change for a holding, or nothing if it stays as it is.
func unitsChange(entry *index.Entry, p *assetPart, account base.Address) string {
	units, lost := entry.Txn.UnitsChange(account, entry.AssetClosing)
	switch {
	case units == 0:
		return ""
	case lost:
		return "−" + units.Decimal(p.decimals)
	}
	return "+" + units.Decimal(p.decimals)
}

// holding is a row of an account's assets, or of an asset's holders.
type holding struct {
	Asset  token  `json:"asset,omitzero"`
	Holder party  `json:"holder,omitzero"`
	Units  string `json:"units"`
	Frozen bool   `json:"frozen,omitempty"`
}

// holdings returns a page of an account's, and the last ID of it if there are more.
func (e *explorer) holdings(
	r *http.Request, final *ledger.State, holder base.Address,
) (list []holding, next base.AssetID, err error) {
	after, err := web.QueryValue(r, "assets", 0, web.ParseNumber[base.AssetID])
	if err != nil {
		return nil, 0, err
	}
	err = final.Holdings(holder, after, func(id base.AssetID, h money.Holding) bool {
		if len(list) == pageSize {
			next = list[pageSize-1].Asset.ID
			return false
		}
		t := e.token(id)
		list = append(list, holding{Asset: t, Units: h.Amount.Decimal(t.decimals), Frozen: h.Frozen})
		return true
	})
	return list, next, err
}

type assetRow struct {
	token
	Creator party  `json:"creator"`
	Total   string `json:"total"`
}

func (e *explorer) assetRow(id base.AssetID, a *money.Asset) assetRow {
	return assetRow{tokenOf(id, a), e.party(a.Creator), a.Total.Decimal(a.Decimals)}
}

type assets struct {
	List []assetRow   `json:"list"`
	Next base.AssetID `json:"next,string,omitzero"`
}

func (e *explorer) assets(r *http.Request) (assets, error) {
	page := assets{List: []assetRow{}}
	after, err := web.QueryValue(r, "next", 0, web.ParseNumber[base.AssetID])
	if err != nil {
		return page, err
	}
	err = e.Ledger.Final().Assets(nil, after, func(id base.AssetID, a money.Asset) bool {
		if len(page.List) == pageSize {
			page.Next = page.List[pageSize-1].ID
			return false
		}
		page.List = append(page.List, e.assetRow(id, &a))
		return true
	})
	return page, err
}

type asset struct {
	assetRow
	history
	Destroyed     bool         `json:"destroyed,omitempty"`
	Decimals      uint32       `json:"decimals"`
	DefaultFrozen bool         `json:"default_frozen"`
	URL           string       `json:"url,omitempty"`
	MetadataHash  []byte       `json:"metadata_hash,omitempty"`
	Roles         *roles       `json:"roles"`
	Holders       []holding    `json:"holders"`
	NextHolders   base.Address `json:"next_holders,omitzero"`
}

func (e *explorer) asset(r *http.Request) (asset, error) {
	id, idErr := serve.PathAsset(r)
	holders, holdersErr := web.QueryValue(r, "holders", base.Address{}, base.ParseAddress)
	after, afterErr := web.QueryValue(r, "next", nil, index.ParsePlace)
	if err := cmp.Or(idErr, holdersErr, afterErr); err != nil {
		return asset{}, err
	}
	final := e.Ledger.Final()
	a, exists, err := e.findAsset(id)
	if err != nil {
		return asset{}, err
	} else if a.Creator.IsZero() {
		return asset{}, e.absent(fmt.Sprint("asset ", id), final.Round())
	}
	page := asset{
		assetRow:      e.assetRow(id, &a),
		Destroyed:     !exists,
		Decimals:      a.Decimals,
		DefaultFrozen: a.DefaultFrozen,
		URL:           shown(a.URL),
		MetadataHash:  serve.ParamsOf(&a).MetadataHash,
		Roles:         e.roles(&a.Roles),
		Holders:       []holding{},
	}
	err = final.Holders(id, holders, func(holder base.Address, h money.Holding) bool {
		if len(page.Holders) == pageSize {
			page.NextHolders = page.Holders[pageSize-1].Holder.Address
			return false
		}
		page.Holders = append(page.Holders, holding{
			Holder: e.party(holder),
			Units:  h.Amount.Decimal(a.Decimals),
			Frozen: h.Frozen,
		})
		return true
	})
	if err != nil {
		return page, err
	}
	query := index.Query{Asset: id, MaxRound: final.Round(), After: after}
	page.history, err = e.history(r.Context(), query, func(part *index.Entry) bool { return part.AssetID() == id })
	return page, err
}
