package index

import (
	"cmp"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// app describes one of a creator, or of anyone if that is nil. One that is deleted has no Params.
func (v *view) app(id base.AppID, creator *base.Address) (*api.App, error) {
	params, err := serve.AppParamsOf(v.state, id)
	if err != nil || params != nil && creator != nil && params.Creator != *creator {
		return nil, err
	}
	if params == nil && creator != nil {
		_, isTheirs, err := v.lifeOf(appsMadeBy(*creator).app(id), false)
		if err != nil || !isTheirs {
			return nil, err
		}
	}
	l, visible, err := v.lifeOf(allApps.app(id), params != nil)
	if !visible {
		return nil, err
	}
	if l.began == 0 && v.x.ledger.IsFork() { // It came with the fork. AlgoKit's deployer needs a round of each.
		l.began = v.known.first
	}
	return &api.App{ID: id, Params: params, Created: l.began, DeletedAt: l.ended, Deleted: new(params == nil)}, err
}

// apps walks those of one creator, unless that is nil.
func (v *view) apps(creator *base.Address, after base.AppID) walk[base.AppID] {
	list := allApps
	if creator != nil {
		list = appsMadeBy(*creator)
	}
	return including(v, list, byApp, after, func(visit func(base.AppID) bool) error {
		return v.state.Apps(creator, after, visit)
	})
}

func (x *Index) app(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	id := p.app()
	v, err := x.viewFor(p)
	if err != nil {
		return err
	}
	a, err := v.app(id, nil)
	if err != nil {
		return err
	} else if a == nil {
		return missing(v.gap(), "no application found for application-id: %d", id)
	}
	return web.WriteJSON(w, api.AppLookup{App: *a, Round: v.state.Round()})
}

func (x *Index) apps(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	creator, page := p.account("creator"), newList[base.AppID, api.App](p)
	after, only := param(p, "next", 0, web.ParseNumber[base.AppID]), p.app()
	v, err := x.viewFor(p)
	if err != nil {
		return err
	}
	err = page.fill(narrowed(v.apps(creator, after), after, only), func(id base.AppID) (*api.App, error) {
		return v.app(id, creator)
	})
	if err != nil {
		return err
	}
	reply := api.AppPage{Apps: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return writeLong(x, w, r, reply)
}

func (v *view) localState(account base.Address, id base.AppID) (*api.LocalState, error) {
	state, err := serve.LocalStateOf(v.state, account, id)
	if err != nil {
		return nil, err
	}
	exists := state != nil
	l, visible, err := v.lifeOf(joinedBy(account).app(id), exists)
	if err != nil || !visible {
		return nil, err
	}
	state = cmp.Or(state, &api.LocalState{ID: id})
	state.ClosedOut, state.Deleted = l.ended, new(!exists)
	state.OptedIn, err = v.firstOptIn(l, allApps.app(id))
	return state, err
}

func (v *view) joined(account base.Address, after base.AppID) walk[base.AppID] {
	return including(v, joinedBy(account), byApp, after, func(visit func(base.AppID) bool) error {
		return v.state.OptedIn(account, after, visit)
	})
}

func (v *view) users(id base.AppID, after base.Address) walk[base.Address] {
	return including(v, usersOf(id), byAccount, after, func(visit func(base.Address) bool) error {
		return v.state.Users(id, after, visit)
	})
}

func (x *Index) localStates(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	account, page := p.pathAccount(), newList[base.AppID, api.LocalState](p)
	after, only := param(p, "next", 0, web.ParseNumber[base.AppID]), p.app()
	v, err := x.viewFor(p)
	if err != nil {
		return err
	}
	err = page.fill(narrowed(v.joined(account, after), after, only), func(id base.AppID) (*api.LocalState, error) {
		return v.localState(account, id)
	})
	if err != nil {
		return err
	}
	reply := api.LocalStatePage{LocalStates: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return web.WriteJSON(w, reply)
}

func (x *Index) box(w http.ResponseWriter, r *http.Request) error {
	return serve.WriteBox(w, r, x.ledger.Final(), "no application boxes found with that name")
}

func (x *Index) boxes(w http.ResponseWriter, r *http.Request) error {
	p, final := &parser{r: r}, x.ledger.Final()
	id := p.app()
	q, err := serve.BoxQueryOf(r)
	if err := cmp.Or(p.err, err, serve.CheckPresent(r, final)); err != nil {
		return err
	}
	reply := api.BoxPage{App: id}
	if reply.Boxes, _, err = q.Page(final, id); err != nil {
		return err
	} else if len(reply.Boxes) > 0 {
		reply.Next = serve.TokenAfter(reply.Boxes[len(reply.Boxes)-1])
	}
	return web.WriteJSON(w, reply)
}

// logs lists an inner call's under the ID of its outermost transaction.
func (x *Index) logs(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	s, sender := p.search(), param(p, "sender-address", nil, parseAccount)
	if p.err != nil {
		return p.err
	}
	logged := func(e *Entry) bool {
		return e.AppID() == s.App && len(e.Logs) > 0 && (sender == nil || e.Txn.Sender == *sender)
	}
	s.Keep = func(e *Entry) bool { return e.Has(logged) }
	found, err := x.answer(r.Context(), &s)
	if err != nil {
		return err
	}
	reply := api.LogPage{App: s.App, Round: found.round, Next: found.token()}
	for i := range found.Entries {
		for e := range found.Entries[i].All() {
			if logged(e) {
				reply.Logs = append(reply.Logs, api.IndexedLogs{ID: found.Entries[i].Txn.ID, Logs: e.Logs})
			}
		}
	}
	return web.WriteJSON(w, reply)
}
