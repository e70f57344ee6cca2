package algod

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func (a *service) asset(w http.ResponseWriter, r *http.Request) error {
	id, err := serve.PathAsset(r)
	if err != nil {
		return err
	}
	asset, found, err := money.AssetOf(a.Ledger.Final(), id)
	if err != nil {
		return err
	} else if !found {
		return web.Errorf(http.StatusNotFound, "asset does not exist")
	}
	return web.WriteJSON(w, serve.Asset{ID: id, Params: serve.ParamsOf(&asset)})
}

func (a *service) holding(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	id, idErr := serve.PathAsset(r)
	format, err := requestedFormat(r)
	if err := cmp.Or(addressErr, idErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	h, found, holdingErr := money.HoldingOf(final, address, id)
	asset, exists, err := money.AssetOf(final, id)
	if err := cmp.Or(holdingErr, err); err != nil {
		return err
	} else if !found {
		return web.Errorf(http.StatusNotFound, "account asset info not found")
	}
	reply := struct {
		Holding serve.Holding      `json:"asset-holding"`
		Created *serve.AssetParams `json:"created-asset,omitempty"`
		Round   base.Round         `json:"round"`
	}{Holding: serve.HoldingOf(id, h), Round: final.Round()}
	if exists && asset.Creator == address {
		reply.Created = new(serve.ParamsOf(&asset))
	}
	if format == asJSON {
		return web.WriteJSON(w, reply)
	}
	f := beginFields(nil)
	if f.b = packHolding(f.key("asset-holding"), reply.Holding); reply.Created != nil {
		f.b = packParams(f.key("asset-params"), reply.Created)
	}
	return format.write(w, f.b)
}

type heldJSON struct {
	Holding serve.Holding      `json:"asset-holding"`
	Params  *serve.AssetParams `json:"asset-params,omitempty"` // Nil once it is destroyed.
}

func (a *service) holdings(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	after, afterErr := web.QueryValue(r, "next", 0, web.ParseNumber[base.AssetID])
	limit, err := serve.PageLimit(r)
	if err := cmp.Or(addressErr, afterErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	reply := struct {
		Holdings []heldJSON `json:"asset-holdings"`
		Next     string     `json:"next-token,omitempty"`
		Round    base.Round `json:"round"`
	}{Holdings: []heldJSON{}, Round: final.Round()}
	var readErr error
	err = final.Holdings(address, after, func(id base.AssetID, h money.Holding) bool {
		if len(reply.Holdings) == limit {
			reply.Next = fmt.Sprint(reply.Holdings[limit-1].Holding.Asset)
			return false
		}
		held := heldJSON{Holding: serve.HoldingOf(id, h)}
		asset, exists, err := money.AssetOf(final, id)
		if exists {
			held.Params = new(serve.ParamsOf(&asset))
		}
		reply.Holdings, readErr = append(reply.Holdings, held), err
		return err == nil
	})
	if err := cmp.Or(err, readErr); err != nil {
		return err
	}
	return web.WriteJSON(w, reply)
}

func packHolding(b []byte, h serve.Holding) []byte {
	f := beginFields(b)
	if f.number("a", uint64(h.Amount)); h.Frozen {
		f.b = msgp.AppendBool(f.key("f"), true)
	}
	return f.b
}

func packParams(b []byte, p *serve.AssetParams) []byte {
	params := txn.AssetParams{
		Total: p.Total, Decimals: p.Decimals, DefaultFrozen: p.DefaultFrozen, UnitName: string(p.UnitBytes), Name: string(p.NameBytes), URL: string(p.URLBytes),
		Roles: txn.Roles{Manager: p.Manager, Reserve: p.Reserve, Freeze: p.Freeze, Clawback: p.Clawback},
	}
	copy(params.MetadataHash[:], p.MetadataHash)
	return params.Append(b)
}
