package index

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A view of a past round has balances from the movements, and what existed from the events. Nothing records the
// rest of an account as it was, so a past one leaves that out.

// pastViewFor is viewFor on a route that can also answer as of an earlier round.
func (x *Index) pastViewFor(p *parser) (*view, error) {
	v := x.newView(p)
	round := param(p, "round", v.state.Round(), web.ParseNumber[base.Round])
	if round > v.state.Round() {
		p.fail(web.BadParameter("round", fmt.Errorf("it is not final yet: the last is %d", v.state.Round())))
	}
	if err := v.await(p); err != nil {
		return nil, err
	}
	v.known.last = round
	if first := x.movementsFrom(); round+1 < first {
		return nil, x.pastError()
	}
	return v, nil
}

func (x *Index) pastError() error {
	first := x.movementsFrom()
	return withFirst(first, web.Errorf(http.StatusBadRequest,
		"this node has balances only from round %d on: it has pruned the earlier rounds, or never had them; "+
			"ask a node that keeps all history", first.Back(1)))
}

func (v *view) isPast() bool { return v.known.last < v.state.Round() }

// since returns the rounds after a past view's.
func (v *view) since() rounds { return rounds{first: v.known.last + 1, last: v.state.Round()} }

// unitsThen fails with store.ErrPruned if the node no longer has the rounds since.
func (v *view) unitsThen(h movement.Holding) (units base.Units, err error) {
	err = v.x.read(func(r *reading) (err error) {
		units, err = r.balanceAfter(h, v.known.last, v.state)
		return err
	})
	return units, err
}

func (v *view) balance(account base.Address, asset base.AssetID) (base.Units, error) {
	units, err := v.unitsThen(movement.Holding{Account: account, Asset: asset})
	if isPruned(err) {
		err = v.x.pastError()
	}
	return units, err
}

// heldThen is a holding as of a view's round.
type heldThen struct {
	money.Holding
	exists bool
	// isFreezeUnknown is set if the last word on that lies in the gap.
	isFreezeUnknown bool
}

// happenings is the latest of each event of a holding up to a round, or the earliest after it.
type happenings [thawed + 1]instant

func (v *view) happenings(s subject, within rounds, latest bool) (h happenings, err error) {
	for what := range event(len(h)) {
		if h[what], err = v.x.findEvent(s, what, within, latest); err != nil {
			break
		}
	}
	return h, err
}

func (v *view) held(holder base.Address, id base.AssetID) (h heldThen, err error) {
	h.Holding, h.exists, err = money.HoldingOf(v.state, holder, id)
	if err != nil || !v.isPast() {
		return h, err
	}
	s := holdingsOf(holder).asset(id)
	before, beforeErr := v.happenings(s, v.known, true)
	after, afterErr := v.happenings(s, v.since(), false)
	h.Amount, err = v.balance(holder, id)
	if err := cmp.Or(beforeErr, afterErr, err); err != nil {
		return h, err
	}
	existsNow := h.exists
	switch {
	case h.Amount > 0:
		h.exists = true
	case before[began].isKnown() || before[ended].isKnown() || v.known.first == 0:
		h.exists = before[ended].precedes(before[began])
	case after[began].isKnown() && (!after[ended].isKnown() || !after[ended].precedes(after[began])):
		h.exists = false
	default:
		h.exists = existsNow || after[ended].isKnown()
	}
	if destroyed, err := v.endAsCreator(holder, id); err != nil || !h.exists || destroyed > 0 {
		return heldThen{}, err
	}
	if existsNow && !after[ended].isKnown() && !after[frozen].isKnown() && !after[thawed].isKnown() {
		return h, nil
	}
	return h, v.setFrozen(&h, holder, id, &before)
}

// setFrozen is for a past holding that has been frozen, thawed or closed since.
func (v *view) setFrozen(h *heldThen, holder base.Address, id base.AssetID, before *happenings) error {
	h.Frozen = before[thawed].precedes(before[frozen]) && before[ended].precedes(before[frozen])
	if h.Frozen || before[ended].precedes(before[thawed]) {
		return nil
	}
	// It was as it began, unless the gap has more.
	asset, exists, err := money.AssetOf(v.state, id)
	if err != nil {
		return err
	}
	created, isYoung, err := v.x.AssetAsCreated(id)
	if isYoung {
		asset = created
	}
	h.isFreezeUnknown = !isYoung && (!exists || !before[ended].isKnown())
	h.Frozen = !h.isFreezeUnknown && asset.DefaultFrozen && holder != asset.Creator
	return err
}

// pastAccount describes one with its holdings, or returns nil.
func (v *view) pastAccount(address base.Address, lists serve.Lists) (*api.PastAccount, error) {
	units, err := v.balance(address, movement.Coins)
	if err != nil {
		return nil, err
	}
	closing, err := v.x.findEvent(allAccounts.account(address), ended, v.known, true)
	if err != nil || units == 0 && (!v.all || !closing.isKnown()) {
		return nil, err
	}
	a := &api.PastAccount{
		Address:    address,
		Amount:     base.Amount(units),
		Unrewarded: base.Amount(units),
		Round:      v.known.last,
		Closed:     closing.Round,
		Deleted:    units == 0,
	}
	if lists.Assets {
		f := &listFiller{room: serve.MaxListed}
		holding := func(id base.AssetID) (*api.Holding, error) { return v.holding(address, id, anyAmount) }
		a.Assets = whole(f, "assets", 0, 1, v.holdings(address, 0), holding)
		a.Omitted, err = f.omitted, f.err
	}
	return a, cmp.Or(err, v.x.read(func(r *reading) (err error) {
		a.Created, err = v.createdAt(r, address)
		return err
	}))
}

func (v *view) servePastAccount(w http.ResponseWriter, address base.Address, lists serve.Lists) error {
	a, err := v.pastAccount(address, lists)
	switch {
	case err != nil:
		return err
	case a == nil:
		return missing(v.gap(), "no accounts found for address: %s, as of round %d", address, v.known.last)
	case a.Omitted != nil:
		return serve.ErrTooManyListed
	}
	return web.WriteJSON(w, api.PastAccountLookup{Account: *a, Round: v.state.Round(), First: v.gap()})
}

func (v *view) servePastAccounts(
	w http.ResponseWriter, p *parser, filter *accountFilter, lists serve.Lists, after *base.Address,
) error {
	if filter.app != 0 || filter.signer != nil || filter.onlineOnly {
		return web.BadParameter("round",
			errors.New("a past one has only balances, so it goes with no application-id, auth-addr or online-only"))
	}
	page, listed := newList[base.Address, api.PastAccount](p), 0
	err := page.fill(filter.candidates(p.r.Context(), v, after), func(address base.Address) (*api.PastAccount, error) {
		if filter.asset != 0 {
			if passes, err := filter.holds(v, address); !passes {
				return nil, err
			}
		}
		a, err := v.pastAccount(address, lists)
		if a == nil || filter.asset == 0 && !filter.amount(uint64(a.Amount)) {
			return nil, err
		}
		listed += len(a.Assets)
		page.full = listed >= serve.MaxListed || a.Omitted != nil
		return a, err
	})
	if err != nil {
		return err
	}
	reply := api.PastAccountPage{Accounts: page.items, Next: page.token(), Round: v.state.Round(), First: v.gap()}
	return web.WriteJSON(w, reply)
}
