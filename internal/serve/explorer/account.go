package explorer

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

type account struct {
	party
	history
	Round        base.Round    `json:"round"`
	Balance      coins         `json:"balance"`
	Status       string        `json:"status"`
	Signer       party         `json:"signer,omitzero"`
	Keys         *genesis.Keys `json:"keys,omitempty"`
	Holdings     []holding     `json:"holdings,omitempty"`
	NextHoldings base.AssetID  `json:"next_holdings,string,omitzero"`
	Apps         []localState  `json:"apps,omitempty"`
	NextApps     base.AppID    `json:"next_apps,string,omitzero"`
	// Statement is nil on a node without an index.
	Statement *statementPage `json:"statement,omitempty"`
}

type localState struct {
	App   *appRef    `json:"app"`
	State []stateRow `json:"state"`
}

func (v *view) account(r *http.Request) (*account, error) {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	assetsAfter, assetsErr := web.QueryValue(r, "assets", 0, web.ParseNumber[base.AssetID])
	appsAfter, appsErr := web.QueryValue(r, "apps", 0, web.ParseNumber[base.AppID])
	if err := cmp.Or(addressErr, assetsErr, appsErr); err != nil {
		return nil, err
	}
	a, err := v.final.Account(address)
	if err != nil {
		return nil, err
	}
	page := &account{
		party:   v.party(address),
		Round:   v.final.Round(),
		Balance: coins(a.Balance),
		Status:  serve.ParticipationOf(a).String(),
		Signer:  v.party(a.AuthAddr),
		Keys:    a.Keys,
	}
	if a.Weight > 0 {
		v.addHoldings(page, assetsAfter)
		v.addLocalStates(page, appsAfter)
	}
	if v.Index != nil {
		if page.Statement, err = v.statementPage(r, address); err != nil {
			return nil, err
		}
	}
	moves := func(m *movement.Movement) bool { return m.Concerns(address) }
	page.history, err = v.history(r, index.Query{Account: &address}, func(p *part) bool {
		return p.Concerns(address) || slices.ContainsFunc(p.movements(p.number), moves)
	})
	if err == nil && page.Statement != nil && page.Statement.isMistaken {
		return nil, refuseWith(page)
	}
	return page, err
}

// refuseWith refuses a mistaken choice of statement, and sends the page along, whose form can mend it.
func refuseWith(page *account) error {
	text, err := json.Marshal(page)
	if err != nil {
		return err
	}
	return web.WithData(web.Errorf(http.StatusBadRequest, "%s", page.Statement.Problem), text)
}

func (v *view) addHoldings(page *account, after base.AssetID) {
	v.check(v.final.Holdings(page.Address, after, func(id base.AssetID, h money.Holding) bool {
		if len(page.Holdings) == pageSize {
			page.NextHoldings = page.Holdings[pageSize-1].Asset.ID
			return false
		}
		t := v.token(id)
		page.Holdings = append(page.Holdings, holding{Asset: t, Units: t.decimal(h.Amount), Frozen: h.Frozen})
		return true
	}))
}

func (v *view) addLocalStates(page *account, after base.AppID) {
	v.check(v.final.OptedIn(page.Address, after, func(id base.AppID) bool {
		if len(page.Apps) == pageSize {
			page.NextApps = page.Apps[pageSize-1].App.ID
			return false
		}
		state := v.stateRows(avm.Store{App: id, Local: true, Account: page.Address})
		page.Apps = append(page.Apps, localState{App: v.appRef(id), State: state})
		return true
	}))
}
