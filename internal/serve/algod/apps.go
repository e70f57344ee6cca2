package algod

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

var errNoApp = web.Errorf(http.StatusNotFound, "application does not exist")

func (a *service) app(w http.ResponseWriter, r *http.Request) error {
	id, err := serve.PathApp(r)
	if err != nil {
		return err
	}
	params, err := serve.AppParamsOf(a.Ledger.Final(), id)
	if err != nil {
		return err
	} else if params == nil {
		return errNoApp
	}
	return web.WriteJSON(w, api.App{ID: id, Params: params})
}

func (a *service) box(w http.ResponseWriter, r *http.Request) error {
	return serve.WriteBox(w, r, a.Ledger.Final(), "box not found")
}

// maxBoxNames bounds the list of all of an application's boxes. A longer one is read in pages.
const maxBoxNames = 100_000

func (a *service) boxes(w http.ResponseWriter, r *http.Request) error {
	id, idErr := serve.PathApp(r)
	most, mostErr := web.QueryValue(r, "max", 0, web.ParseNumber[uint64])
	q, err := serve.BoxQueryOf(r)
	final := a.Ledger.Final()
	if err := cmp.Or(idErr, mostErr, err, serve.CheckPresent(r, final)); err != nil {
		return err
	}
	paged := slices.ContainsFunc([]string{"limit", "next", "prefix", "include", "round"}, r.URL.Query().Has)
	if !paged {
		q.Limit = maxBoxNames
	}
	if most != 0 { // To algod, 0 means all.
		q.Limit = int(min(most, uint64(q.Limit)))
	}
	var reply api.Boxes
	if reply.Boxes, reply.Next, err = q.Page(final, id); err != nil {
		return err
	} else if paged {
		reply.Round = final.Round()
	} else if reply.Next != "" {
		return web.Errorf(http.StatusBadRequest,
			"Result limit exceeded: the application has over %d boxes; give a limit, and page through them", q.Limit)
	}
	return web.WriteJSON(w, reply)
}

func usedAppOf(s *ledger.State, address base.Address, id base.AppID) (api.UsedApp, error) {
	local, err := serve.LocalStateOf(s, address, id)
	if err != nil {
		return api.UsedApp{}, err
	}
	params, err := serve.AppParamsOf(s, id)
	return api.UsedApp{ID: id, Local: local, Params: params, Deleted: params == nil}, err
}

func (a *service) accountApp(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	id, idErr := serve.PathApp(r)
	format, err := requestedFormat(r)
	if err := cmp.Or(addressErr, idErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	has, err := usedAppOf(final, address, id)
	if has.Params != nil && has.Params.Creator != address {
		has.Params = nil
	}
	switch {
	case err != nil:
		return err
	case has.Local == nil && has.Params == nil:
		return web.Errorf(http.StatusNotFound, "account application info not found")
	case format == asJSON:
		return web.WriteJSON(w, api.AccountApp{Local: has.Local, Created: has.Params, Round: final.Round()})
	}
	return writeMsgpack(w, &api.AccountAppRecord{Local: localStateRecord(has.Local), Created: appRecord(has.Params)})
}

// accountApps pages through the applications that an account has created or opted in to.
func (a *service) accountApps(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	after, afterErr := web.QueryValue(r, "next", 0, web.ParseNumber[base.AppID])
	limit, limitErr := serve.PageLimit(r)
	withParams, err := serve.Includes(r, "params")
	if err := cmp.Or(addressErr, afterErr, limitErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	created, err := serve.FirstApps(limit+1, func(visit func(base.AppID) bool) error {
		return final.Apps(&address, after, visit)
	})
	if err != nil {
		return err
	}
	joined, err := serve.FirstApps(limit+1, func(visit func(base.AppID) bool) error {
		return final.OptedIn(address, after, visit)
	})
	if err != nil {
		return err
	}
	ids := slices.Concat(created, joined)
	slices.Sort(ids)
	ids = slices.Compact(ids)
	reply := api.AccountApps{Apps: []api.UsedApp{}, Round: final.Round()}
	if len(ids) > limit {
		ids = ids[:limit]
		reply.Next = fmt.Sprint(ids[limit-1])
	}
	for _, id := range ids {
		has, err := usedAppOf(final, address, id)
		if err != nil {
			return err
		} else if !withParams {
			has.Params = nil
		}
		reply.Apps = append(reply.Apps, has)
	}
	return web.WriteJSON(w, reply)
}
