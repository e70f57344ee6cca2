package index

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// app returns the application that the route or a parameter names, or 0.
func (p *parser) app() base.AppID {
	if p.r.PathValue("app") == "" {
		return param(p, "application-id", 0, web.ParseNumber[base.AppID])
	}
	id, err := serve.PathApp(p.r)
	if err == nil && id == 0 {
		err = web.BadParameter("app", errors.New("no application has the ID 0"))
	}
	p.err = cmp.Or(p.err, err)
	return id
}

// appSpan is assetSpan for applications.
func (p *parser) appSpan() (after, only base.AppID) {
	after, only = param(p, "next", 0, web.ParseNumber[base.AppID]), p.app()
	return max(after, max(only, 1)-1), only
}

// describeApp has no Params for an application that is deleted, and no Created round either for one that is unknown.
func (x *Index) describeApp(s *ledger.State, id base.AppID) (api.App, error) {
	params, err := serve.AppParamsOf(s, id)
	if err != nil {
		return api.App{}, err
	}
	a := api.App{ID: id, Params: params, Deleted: new(params == nil)}
	creation, found, err := x.AppCreation(id)
	if found {
		a.Created = creation.Round
	}
	return a, err
}

func (x *Index) app(w http.ResponseWriter, r *http.Request) error {
	p, final := &parser{r: r}, x.ledger.Final()
	id, all := p.app(), param(p, "include-all", false, web.ParseBool)
	if p.err != nil {
		return p.err
	}
	round, err := x.current(r.Context(), final.Round())
	if err != nil {
		return err
	}
	a, err := x.describeApp(final, id)
	if err != nil {
		return err
	} else if a.Params == nil && (!all || a.Created == 0) {
		return web.Errorf(http.StatusNotFound, "no application found for application-id: %d", id)
	}
	return web.WriteJSON(w, api.AppLookup{App: a, Round: round})
}

func (x *Index) apps(w http.ResponseWriter, r *http.Request) error {
	p, final := &parser{r: r}, x.ledger.Final()
	creator := p.creator()
	page := newList[base.AppID, api.App](p)
	after, only := p.appSpan()
	all := param(p, "include-all", false, web.ParseBool)
	if p.err != nil {
		return p.err
	}
	if _, err := x.current(r.Context(), final.Round()); err != nil {
		return err
	}
	ids, err := serve.FirstApps(page.limit, func(visit func(base.AppID) bool) error {
		return final.Apps(creator, after, visit)
	})
	if err != nil {
		return err
	}
	// The ledger lacks those that are deleted, and the index those from before its first round.
	if all && creator != nil {
		ever, err := serve.FirstApps(page.limit, func(visit func(base.AppID) bool) error {
			return x.created(*creator, after, visit)
		})
		if err != nil {
			return err
		}
		ids = append(ids, ever...)
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		if only != 0 && id != only {
			break
		}
		a, err := x.describeApp(final, id)
		if err != nil {
			return err
		}
		if !page.offer(id, a, a.Created <= final.Round()) {
			break
		}
	}
	return page.write(w, api.AppPage{Apps: page.items, Next: page.token(), Round: final.Round()})
}

func creatorKey(creator base.Address, id base.AppID) []byte {
	return codec.Append64(store.IndexCreators.Key(creator[:]), id)
}

// created visits in order the applications after an ID that an account has ever created.
func (x *Index) created(creator base.Address, after base.AppID, visit func(base.AppID) bool) error {
	span := store.IndexCreators.Prefixed(creator[:])
	span.From = append(creatorKey(creator, after), 0)
	return x.store.WalkKeys(span, false, func(key []byte) bool {
		return visit(base.AppID(binary.BigEndian.Uint64(key[len(key)-8:])))
	})
}

func (x *Index) localStates(w http.ResponseWriter, r *http.Request) error {
	p, final := &parser{r: r}, x.ledger.Final()
	account, page := p.pathAccount(), newList[base.AppID, api.LocalState](p)
	after, only := p.appSpan()
	if p.err != nil {
		return p.err
	}
	var readErr error
	err := final.OptedIn(*account, after, func(id base.AppID) bool {
		var state *api.LocalState
		if state, readErr = serve.LocalStateOf(final, *account, id); state == nil {
			return false
		}
		state.Deleted = new(false)
		return (only == 0 || id == only) && page.offer(id, *state, true)
	})
	if err := cmp.Or(err, readErr); err != nil {
		return err
	}
	return page.write(w, api.LocalStatePage{LocalStates: page.items, Next: page.token(), Round: final.Round()})
}

func (x *Index) box(w http.ResponseWriter, r *http.Request) error {
	return serve.WriteBox(w, r, x.ledger.Final(), "no application boxes found with that name")
}

func (x *Index) boxes(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id := p.app()
	q, err := serve.BoxQueryOf(r)
	if err := cmp.Or(p.err, err); err != nil {
		return err
	}
	reply := api.BoxPage{App: id}
	if reply.Boxes, _, err = q.Page(x.ledger.Final(), id); err != nil {
		return err
	} else if len(reply.Boxes) > 0 {
		reply.Next = serve.TokenAfter(reply.Boxes[len(reply.Boxes)-1])
	}
	return web.WriteJSON(w, reply)
}

// logs lists an inner call's under the ID of its outermost transaction.
func (x *Index) logs(w http.ResponseWriter, r *http.Request) error {
	q, err := parseQuery(r, nil)
	sender, senderErr := web.QueryValue(r, "sender-address", nil, parseAccount)
	if err := cmp.Or(err, senderErr); err != nil {
		return err
	}
	logged := func(e *Entry) bool {
		return e.AppID() == q.App && len(e.Logs) > 0 && (sender == nil || e.Txn.Sender == *sender)
	}
	id, byID := base.ParseDigest(r.URL.Query().Get("txid"))
	q.Keep = func(e *Entry) bool { return (byID != nil || e.Txn.ID == id) && e.Has(logged) }
	page, round, err := x.searchFor(r, q)
	if err != nil {
		return err
	}
	reply := api.LogPage{App: q.App, Round: round, Next: page.token()}
	for i := range page.Entries {
		for e := range page.Entries[i].All() {
			if logged(e) {
				reply.Logs = append(reply.Logs, api.IndexedLogs{ID: page.Entries[i].Txn.ID, Logs: e.Logs})
			}
		}
	}
	return web.WriteJSON(w, reply)
}
