package index

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// describer returns a function that describes accounts, without the lists that the request excludes.
func describer(p *parser, s *ledger.State) func(base.Address, *ledger.Account) (*api.Account, error) {
	if round := param(p, "round", s.Round(), web.ParseNumber[base.Round]); round != s.Round() {
		p.err = web.BadParameter("round", errors.New("the index has accounts only as they are now"))
	}
	excluded := strings.Split(p.r.URL.Query().Get("exclude"), ",")
	wanted := func(name string) bool { return !slices.Contains(excluded, "all") && !slices.Contains(excluded, name) }
	lists := serve.Lists{
		Assets:        wanted("assets"),
		CreatedAssets: wanted("created-assets"),
		LocalStates:   wanted("apps-local-state"),
		CreatedApps:   wanted("created-apps"),
	}
	return func(address base.Address, account *ledger.Account) (*api.Account, error) {
		a, err := serve.AccountOf(s, address, account)
		if err != nil {
			return nil, err
		}
		return a, lists.Fill(s, a)
	}
}

func (x *Index) account(w http.ResponseWriter, r *http.Request) error {
	p, final := &parser{r: r}, x.ledger.Final()
	address, describe := p.pathAccount(), describer(p, final)
	if p.err != nil {
		return p.err
	}
	account, err := final.Account(*address)
	if err != nil {
		return err
	} else if account == (ledger.Account{}) {
		return web.Errorf(http.StatusNotFound, "no accounts found for address: %s", address)
	}
	a, err := describe(*address, &account)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, api.AccountLookup{Account: *a, Round: final.Round()})
}

func (x *Index) accounts(w http.ResponseWriter, r *http.Request) error {
	p, final := &parser{r: r}, x.ledger.Final()
	asset := p.asset()
	after := param(p, "next", base.Address{}, base.ParseAddress)
	signer := param(p, "auth-addr", nil, parseAccount)
	wanted := within[uint64](p)
	describe := describer(p, final)
	page := newList[base.Address, api.Account](p)
	app := param(p, "application-id", 0, web.ParseNumber[base.AppID])
	onlineOnly := param(p, "online-only", false, web.ParseBool)
	if app != 0 && asset != 0 {
		p.err = web.BadParameter("application-id", errors.New("it does not go with asset-id"))
	}
	if p.err != nil {
		return p.err
	}
	var listed int
	var readErr error
	// A holder's amount is in units.
	visit := func(address base.Address, h money.Holding) bool {
		var account ledger.Account
		if account, readErr = final.Account(address); readErr != nil {
			return false
		}
		amount := uint64(h.Amount)
		if asset == 0 {
			amount = uint64(account.Balance)
		}
		otherSigner := signer != nil && account.AuthAddr != *signer
		if account == (ledger.Account{}) || !wanted(amount) || otherSigner || onlineOnly && !account.Online() {
			return page.offer(address, api.Account{}, false)
		}
		var a *api.Account
		if a, readErr = describe(address, &account); readErr != nil {
			return false
		}
		listed += int(serve.Listed(a))
		page.full = listed >= serve.MaxListed
		return page.offer(address, *a, true)
	}
	var err error
	if asset != 0 {
		err = final.Holders(asset, after, visit)
	} else if app != 0 {
		err = final.Users(app, after, func(address base.Address) bool { return visit(address, money.Holding{}) })
	} else {
		err = x.addresses(after, func(address base.Address) bool { return visit(address, money.Holding{}) })
	}
	if err := cmp.Or(err, readErr); err != nil {
		return err
	}
	return page.write(w, api.AccountPage{Accounts: page.items, Next: page.token(), Round: final.Round()})
}

var errEnough = errors.New("the page is full")

// addresses visits in order those after one that have an account. The store cannot seek among them.
func (x *Index) addresses(after base.Address, visit func(base.Address) bool) error {
	moment, err := x.store.Moment()
	if err != nil {
		return err
	}
	defer moment.Close()
	err = moment.ScanAccounts(func(key, _ []byte) error {
		if address := base.Address(key[1:]); address.Compare(after) > 0 && !visit(address) {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}
