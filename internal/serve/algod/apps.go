package algod

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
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
	return web.WriteJSON(w, serve.App{ID: id, Params: params})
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
	if err := cmp.Or(idErr, mostErr, err); err != nil {
		return err
	}
	query := r.URL.Query()
	paged := slices.ContainsFunc([]string{"limit", "next", "prefix", "include"}, query.Has)
	if !paged {
		q.Limit = int(min(cmp.Or(most, maxBoxNames), maxBoxNames))
	}
	final := a.Ledger.Final()
	reply := struct {
		Boxes []serve.Box `json:"boxes"`
		Next  string      `json:"next-token,omitempty"`
		Round base.Round  `json:"round,omitzero"`
	}{}
	if reply.Boxes, reply.Next, err = q.Page(final, id); err != nil {
		return err
	} else if paged {
		reply.Round = final.Round()
	} else if reply.Next != "" {
		return web.Errorf(http.StatusBadRequest, "Result limit exceeded: the application has over %d boxes; give a limit, and page through them", q.Limit)
	}
	return web.WriteJSON(w, reply)
}

// accountAppJSON is what an account has of one application.
type accountAppJSON struct {
	Local  *serve.LocalState `json:"app-local-state,omitempty"`
	Params *serve.AppParams  `json:"params,omitempty"`
	ID     base.AppID        `json:"id"`
}

func accountAppOf(s *ledger.State, address base.Address, id base.AppID) (has accountAppJSON, err error) {
	has.ID = id
	if has.Local, err = serve.LocalStateOf(s, address, id); err == nil {
		has.Params, err = serve.AppParamsOf(s, id)
	}
	return has, err
}

func (a *service) accountApp(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	id, idErr := serve.PathApp(r)
	format, err := requestedFormat(r)
	if err := cmp.Or(addressErr, idErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	has, err := accountAppOf(final, address, id)
	if has.Params != nil && has.Params.Creator != address {
		has.Params = nil
	}
	switch {
	case err != nil:
		return err
	case has.Local == nil && has.Params == nil:
		return web.Errorf(http.StatusNotFound, "account application info not found")
	case format == asJSON:
		return web.WriteJSON(w, struct {
			Local   *serve.LocalState `json:"app-local-state,omitempty"`
			Created *serve.AppParams  `json:"created-app,omitempty"`
			Round   base.Round        `json:"round"`
		}{has.Local, has.Params, final.Round()})
	}
	f := beginFields(nil)
	if has.Local != nil {
		f.b = packLocalState(f.key("app-local-state"), has.Local)
	}
	if has.Params != nil {
		f.b = packAppParams(f.key("app-params"), has.Params)
	}
	return format.write(w, f.b)
}

// accountApps pages through the applications that an account has created or opted in to.
func (a *service) accountApps(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	after, afterErr := web.QueryValue(r, "next", 0, web.ParseNumber[base.AppID])
	limit, err := serve.PageLimit(r)
	if err := cmp.Or(addressErr, afterErr, err); err != nil {
		return err
	}
	final := a.Ledger.Final()
	var ids []base.AppID
	gather := func() func(base.AppID) bool {
		end := len(ids) + limit + 1
		return func(id base.AppID) bool { ids = append(ids, id); return len(ids) < end }
	}
	if err := cmp.Or(final.Apps(&address, after, gather()), final.OptedIn(address, after, gather())); err != nil {
		return err
	}
	slices.Sort(ids)
	reply := struct {
		Apps  []accountAppJSON `json:"application-resources"`
		Next  string           `json:"next-token,omitempty"`
		Round base.Round       `json:"round"`
	}{Apps: []accountAppJSON{}, Round: final.Round()}
	if ids = slices.Compact(ids); len(ids) > limit {
		ids, reply.Next = ids[:limit], fmt.Sprint(ids[limit-1])
	}
	withParams := r.URL.Query().Get("include") == "params"
	for _, id := range ids {
		has, err := accountAppOf(final, address, id)
		if err != nil {
			return err
		} else if !withParams {
			has.Params = nil
		}
		reply.Apps = append(reply.Apps, has)
	}
	return web.WriteJSON(w, reply)
}

func packSchema(f *fields, name string, s serve.Schema) {
	f.optional(name, func(f *fields) {
		f.number("nbs", s.Bytes)
		f.number("nui", s.Uints)
	})
}

func packKeys(f *fields, name string, keys []serve.KeyValue) {
	if len(keys) > 0 {
		f.b = msgp.AppendMapHeader(f.key(name), uint32(len(keys)))
	}
	for _, k := range keys {
		v := beginFields(msgp.AppendStringFromBytes(f.b, k.Key))
		if len(k.Value.Bytes) > 0 {
			v.text("tb", string(k.Value.Bytes))
		}
		v.number("tt", uint64(k.Value.Type))
		v.number("ui", k.Value.Uint)
		f.b = v.b
	}
}

func packLocalState(b []byte, l *serve.LocalState) []byte {
	f := beginFields(b)
	packSchema(f, "hsch", l.Schema)
	packKeys(f, "tkv", l.Keys)
	return f.b
}

func packAppParams(b []byte, p *serve.AppParams) []byte {
	f := beginFields(b)
	f.bytes("approv", p.Approval)
	f.bytes("clearp", p.Clear)
	f.number("epp", uint64(p.ExtraPages))
	packKeys(f, "gs", p.Global)
	packSchema(f, "gsch", p.GlobalSchema)
	packSchema(f, "lsch", p.LocalSchema)
	f.number("v", p.Version)
	return f.b
}
