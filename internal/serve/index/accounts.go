package index

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// account describes one without its lists, or returns nil.
func (v *view) account(address base.Address, account *ledger.Account) (*api.Account, error) {
	exists := *account != ledger.Account{}
	if !exists && !v.all {
		return nil, nil
	}
	closing, err := v.x.findEvent(allAccounts.account(address), ended, v.known, true)
	if err != nil || !exists && closing.Round == 0 {
		return nil, err
	}
	a, err := serve.AccountOf(v.state, address, account)
	if err != nil {
		return nil, err
	}
	a.Closed, a.Deleted = closing.Round, new(!exists)
	err = v.x.read(func(r *reading) (err error) {
		if a.SigType, err = v.sigTypeOf(r, address); err == nil {
			a.Created, err = v.createdAt(r, address)
		}
		return err
	})
	return a, err
}

// sigTypeOf goes by the last transaction that an account signed. It is empty if that is not known.
func (v *view) sigTypeOf(r *reading, address base.Address) (string, error) {
	isTheirs := func(e *Entry) bool { return e.Txn.Sender == address }
	last, err := r.firstOf(r.ofAccount(address, sent, sentFree), v.x.span(v.known, true), isTheirs)
	switch {
	case errors.Is(err, store.ErrPruned):
		return "", nil
	case last == nil:
		return "", err
	}
	return sigType(last.Txn), nil
}

// createdAt returns the round in which an account was first paid or first sent, or nil if that is not known.
func (v *view) createdAt(r *reading, address base.Address) (*base.Round, error) {
	if _, isThere := v.x.inGenesis()[address]; isThere {
		return new(base.Round(0)), nil
	} else if v.x.ledger.MovementsFrom() > 1 {
		return nil, nil
	}
	creates := func(e *Entry) bool {
		return e.Txn.Sender == address || slices.ContainsFunc(e.Movements, func(m movement.Movement) bool {
			return m.Asset == movement.Coins && m.Concerns(address)
		})
	}
	first, err := r.firstOf(r.ofAccount(address, sent, sentFree, movedCoins), v.x.span(v.known, false), creates)
	switch {
	case errors.Is(err, store.ErrPruned):
		return nil, nil
	case first == nil:
		return nil, err
	}
	return &first.Round, nil
}

// fillLists adds the chosen lists to an account, and returns how many items they have.
// It names in Omitted those for which there is no room.
func (v *view) fillLists(a *api.Account, lists serve.Lists) (items uint64, _ error) {
	f := &listFiller{room: serve.MaxListed}
	if lists.Assets {
		holding := func(id base.AssetID) (*api.Holding, error) { return v.holding(a.Address, id, anyAmount) }
		a.Assets = whole(f, "assets", a.TotalAssets, 1, v.holdings(a.Address, 0), holding)
	}
	if lists.CreatedAssets {
		asset := func(id base.AssetID) (*api.Asset, error) {
			created, err := v.asset(id, anyAsset)
			if created != nil && !lists.AssetParams {
				created.Params = api.AssetParams{}
			}
			return created, err
		}
		a.CreatedAssets = whole(f, "created-assets", a.TotalCreated, 1, v.assets(&a.Address, 0), asset)
	}
	if lists.LocalStates {
		state := func(id base.AppID) (*api.LocalState, error) { return v.localState(a.Address, id) }
		a.LocalStates = whole(f, "apps-local-state", a.TotalApps, 1, v.joined(a.Address, 0), state)
	}
	if lists.CreatedApps {
		app := func(id base.AppID) (*api.App, error) {
			created, err := v.app(id, &a.Address)
			if created != nil && !lists.AppParams {
				created.Params = nil
			}
			return created, err
		}
		a.CreatedApps = whole(f, "created-apps", a.TotalCreatedApps, lists.AppSize(), v.apps(&a.Address, 0), app)
	}
	a.Omitted = f.omitted
	return serve.MaxListed - f.room, f.err
}

// listFiller shares out the room for one account's lists. It keeps its first error.
type listFiller struct {
	omitted []string
	room    uint64
	err     error
}

// whole returns all of a list, or nil if it does not fit. It has at least so many items, each of a size.
func whole[K, Item any](
	f *listFiller, name string, least, size uint64, keys walk[K], describe describer[K, Item],
) []Item {
	items, most := []Item{}, f.room/size
	if least <= most {
		err := describe.each(keys, func(_ K, item *Item) bool {
			if item != nil {
				items = append(items, *item)
			}
			return uint64(len(items)) <= most
		})
		f.err = cmp.Or(f.err, err)
	}
	if max(least, uint64(len(items))) > most {
		f.omitted = append(f.omitted, name)
		return nil
	}
	f.room -= size * uint64(len(items))
	return items
}

func (x *Index) account(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	address, lists := p.pathAccount(), p.lists()
	v, err := x.pastViewFor(p)
	if err != nil {
		return err
	} else if v.isPast() {
		return v.servePastAccount(w, address, lists)
	}
	account, err := v.state.Account(address)
	if err != nil {
		return err
	}
	a, err := v.account(address, &account)
	if err != nil {
		return err
	} else if a == nil {
		return missing(v.gap(), "no accounts found for address: %s", address)
	}
	if _, err := v.fillLists(a, lists); err != nil {
		return err
	} else if a.Omitted != nil {
		return serve.ErrTooManyListed
	}
	return writeLong(x, w, r, api.AccountLookup{Account: *a, Round: v.state.Round(), First: v.gap()})
}

// accountFilter is what a list of accounts is narrowed by.
type accountFilter struct {
	asset      base.AssetID
	app        base.AppID
	signer     *base.Address
	onlineOnly bool
	// amount tests the units of asset, or without one the balance.
	amount func(uint64) bool
}

func (p *parser) accountFilter() *accountFilter {
	return &accountFilter{
		asset:      p.asset(),
		app:        p.app(),
		signer:     param(p, "auth-addr", nil, parseSigner),
		onlineOnly: param(p, "online-only", false, web.ParseBool),
		amount:     within[uint64](p),
	}
}

// candidates walks the fewest accounts that hold all of those which pass f.
func (f *accountFilter) candidates(ctx context.Context, v *view, after *base.Address) walk[base.Address] {
	start := *cmp.Or(after, new(base.Address))
	switch {
	case f.asset != 0:
		return v.holders(f.asset, start)
	case f.app != 0:
		return v.users(f.app, start)
	}
	return v.accounts(ctx, after)
}

func (f *accountFilter) passes(v *view, address base.Address, account *ledger.Account) (bool, error) {
	if f.signer != nil && account.AuthAddr != *f.signer || f.onlineOnly && !account.Online() {
		return false, nil
	}
	if f.app != 0 {
		state, err := v.localState(address, f.app)
		if state == nil {
			return false, err
		}
	}
	if f.asset == 0 {
		return f.amount(uint64(account.Balance)), nil
	}
	return f.holds(v, address)
}

func (f *accountFilter) holds(v *view, address base.Address) (bool, error) {
	holding, err := v.holding(address, f.asset, func(n base.Units) bool { return f.amount(uint64(n)) })
	return holding != nil, err
}

func (x *Index) accounts(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	filter, lists := p.accountFilter(), p.lists()
	after, page := param(p, "next", nil, parseAccount), newList[base.Address, api.Account](p)
	v, err := x.pastViewFor(p)
	if err != nil {
		return err
	} else if v.isPast() {
		return v.servePastAccounts(w, p, filter, lists, after)
	}
	var listed uint64
	err = page.fill(filter.candidates(r.Context(), v, after), func(address base.Address) (*api.Account, error) {
		account, err := v.state.Account(address)
		if err != nil {
			return nil, err
		}
		passes, err := filter.passes(v, address, &account)
		if err != nil || !passes {
			return nil, err
		}
		a, err := v.account(address, &account)
		if err != nil || a == nil {
			return nil, err
		}
		items, err := v.fillLists(a, lists)
		listed += items
		page.full = listed >= serve.MaxListed || a.Omitted != nil
		return a, err
	})
	if err != nil {
		return err
	}
	reply := api.AccountPage{Accounts: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return writeLong(x, w, r, reply)
}

var errEnough = errors.New("the page is full")

// accounts walks them in order, after one unless it is nil.
func (v *view) accounts(ctx context.Context, after *base.Address) walk[base.Address] {
	existing := func(visit func(base.Address) bool) error { return v.x.addresses(ctx, after, visit) }
	return including(v, allAccounts, byAccount, *cmp.Or(after, new(base.Address)), existing)
}

// addresses visits those that have an account now. The store cannot seek among them.
func (x *Index) addresses(ctx context.Context, after *base.Address, visit func(base.Address) bool) error {
	moment, err := x.store.Moment()
	if err != nil {
		return err
	}
	defer moment.Close()
	// The events must have any account that this lacks.
	last, _ := x.store.Last()
	if err := x.awaitBriefly(ctx, last); err != nil {
		return err
	}
	err = moment.ScanAccounts(func(key, _ []byte) error {
		address := base.Address(key[1:])
		if (after == nil || address.Compare(*after) > 0) && !visit(address) {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}
