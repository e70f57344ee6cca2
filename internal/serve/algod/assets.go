package algod

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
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
	return web.WriteJSON(w, api.Asset{ID: id, Params: serve.ParamsOf(&asset)})
}

func (a *service) holding(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	id, idErr := serve.PathAsset(r)
	format, err := requestedFormat(r)
	if err := cmp.Or(addressErr, idErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	h, found, err := money.HoldingOf(final, address, id)
	if err != nil {
		return err
	} else if !found {
		return web.Errorf(http.StatusNotFound, "account asset info not found")
	}
	asset, exists, err := money.AssetOf(final, id)
	if err != nil {
		return err
	}
	reply := api.AccountAsset{Holding: serve.HoldingOf(id, h), Round: final.Round()}
	if exists && asset.Creator == address {
		reply.Created = new(serve.ParamsOf(&asset))
	}
	if format == asJSON {
		return web.WriteJSON(w, reply)
	}
	record := &api.AccountAssetRecord{Holding: holdingRecord(reply.Holding)}
	if reply.Created != nil {
		record.Created = reply.Created.Record()
	}
	return writeMsgpack(w, record)
}

func (a *service) holdings(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	after, afterErr := web.QueryValue(r, "next", 0, web.ParseNumber[base.AssetID])
	limit, err := serve.PageLimit(r)
	if err := cmp.Or(addressErr, afterErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	reply := api.AccountAssets{Holdings: []api.HeldAsset{}, Round: final.Round()}
	var readErr error
	err = final.Holdings(address, after, func(id base.AssetID, h money.Holding) bool {
		if len(reply.Holdings) == limit {
			reply.Next = fmt.Sprint(reply.Holdings[limit-1].Holding.Asset)
			return false
		}
		held := api.HeldAsset{Holding: serve.HoldingOf(id, h)}
		asset, exists, err := money.AssetOf(final, id)
		if exists {
			held.Params = new(serve.ParamsOf(&asset))
		}
		reply.Holdings = append(reply.Holdings, held)
		readErr = err
		return err == nil
	})
	if err := cmp.Or(err, readErr); err != nil {
		return err
	}
	return web.WriteJSON(w, reply)
}
