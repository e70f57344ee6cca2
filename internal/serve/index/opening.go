package index

import (
	"cmp"
	"context"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// openings visits the balances after a view's round that a reader has yet to see, by account and then by asset.
// They begin the stream of a node that lacks the movements up to that round.
func (v *view) openings(ctx context.Context, s *reader, visit func(*Moved) bool) error {
	if v.known.last+1 < v.x.movementsFrom() {
		return store.ErrPruned
	}
	time, err := v.x.timeAfter(v.known.last)
	if err != nil {
		return err
	}
	var readErr error
	offer := func(h movement.Holding) bool {
		var units base.Units
		if units, readErr = v.unitsThen(h); readErr != nil || units == 0 {
			return readErr == nil
		}
		return visit(openingOf(h, units, v.known.last, time))
	}
	// ofAccount offers those of an account, after one of its assets unless that is nil.
	ofAccount := func(account base.Address, after *base.AssetID) (more bool) {
		if s.asset != nil {
			return after != nil && *after >= *s.asset || offer(movement.Holding{Account: account, Asset: *s.asset})
		}
		if after == nil && !offer(movement.Holding{Account: account}) {
			return false
		}
		more = true
		err := v.holdings(account, *cmp.Or(after, new(base.AssetID)))(func(id base.AssetID) bool {
			more = offer(movement.Holding{Account: account, Asset: id})
			return more
		})
		readErr = cmp.Or(readErr, err)
		return more && readErr == nil
	}
	var after *base.Address
	if s.after != nil {
		last := s.after.Opening
		after = &last.Account
		if (s.account == nil || *s.account == *after) && !ofAccount(*after, &last.Asset) {
			return readErr
		}
	}
	err = v.openedAccounts(ctx, s.selection, after)(func(account base.Address) bool { return ofAccount(account, nil) })
	return cmp.Or(readErr, err)
}

// openingOf returns the movement that stands for a balance after a round.
func openingOf(h movement.Holding, units base.Units, r base.Round, time base.Timestamp) *Moved {
	m := &Moved{Cursor: endOf(r), Time: time}
	m.Cursor.Opening = &h
	m.Movement = movement.Movement{Kind: movement.Opening, Asset: h.Asset, Amount: units}
	m.To = movement.Side{Account: h.Account, Balance: units}
	return m
}

// openedAccounts walks those after one that may have had a balance of a selection.
func (v *view) openedAccounts(ctx context.Context, s selection, after *base.Address) walk[base.Address] {
	switch {
	case s.account != nil:
		return func(visit func(base.Address) bool) error {
			if after == nil || s.account.Compare(*after) > 0 {
				visit(*s.account)
			}
			return nil
		}
	case !s.hasCoins():
		return v.holders(*s.asset, *cmp.Or(after, new(base.Address)))
	}
	// The state may be older than the store, so what has closed since counts even if the view is of the present.
	everyone := *v
	everyone.all = true
	return everyone.accounts(ctx, after)
}

// timeAfter returns the time of a round, or of the next if only that is kept.
func (x *Index) timeAfter(r base.Round) (base.Timestamp, error) {
	header, err := x.store.Header(r)
	if isPruned(err) {
		return x.startTime()
	}
	return header.Time, err
}
