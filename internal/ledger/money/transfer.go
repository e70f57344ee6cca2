package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Transfer moves units of an asset, claws them back, or opts its sender in.
// If it closes the sender's holding, it reports that and returns the rest that was in it.
func Transfer(d *books.Draft, sender base.Address, t *txn.Transfer) (rest base.Units, closed bool, err error) {
	if !t.Sender.IsZero() {
		return 0, false, clawBack(d, sender, t)
	}
	if t.Amount == 0 && t.Receiver == sender {
		if err := optIn(d, sender, t.Asset); err != nil {
			return 0, false, err
		}
	}
	payment := between(movement.Payment, t.Asset, sender, t.Receiver, t.Amount)
	if err := move(d, payment, false); err != nil {
		return 0, false, err
	}
	if t.CloseTo.IsZero() {
		return 0, false, nil
	}
	rest, err = closeHolding(d, sender, t.Asset, t.CloseTo)
	return rest, err == nil, err
}

func clawBack(d *books.Draft, sender base.Address, t *txn.Transfer) error {
	a, err := existingAsset(d, t.Asset)
	if err != nil {
		return err
	}
	if sender != a.Clawback {
		return books.Refuse("clawback not allowed: sender %s, clawback %s", sender, a.Clawback)
	}
	return move(d, between(movement.Clawback, t.Asset, t.Sender, t.Receiver, t.Amount), true)
}

func optIn(d *books.Draft, holder base.Address, id base.AssetID) error {
	_, found, err := HoldingOf(&d.Records, holder, id)
	if found || err != nil {
		return err
	}
	a, err := existingAsset(d, id)
	if err != nil {
		return err
	}
	return openHolding(d, holder, id, Holding{Frozen: a.DefaultFrozen})
}

// touchHolding finds a holding that is about to change.
func touchHolding(d *books.Draft, key books.Key) (place books.RecordPlace, h Holding, found bool, err error) {
	place, err = d.Records.Touch(key)
	if err != nil || len(d.Records.At(place)) == 0 {
		return 0, h, false, err
	}
	r := codec.NewReader(d.Records.At(place))
	h = readHolding(r)
	return place, h, true, r.Done("a holding")
}

// between returns a movement that lacks its balances.
func between(kind movement.Kind, id base.AssetID, from, to base.Address, amount base.Units) movement.Movement {
	return movement.Movement{
		Kind:   kind,
		Asset:  id,
		Amount: amount,
		From:   movement.Side{Account: from},
		To:     movement.Side{Account: to},
	}
}

// move can overflow only on a fork, whose holdings may be of different rounds. Moving nothing needs no holding.
func move(d *books.Draft, m movement.Movement, despiteFreeze bool) error {
	id, from, to, amount := m.Asset, m.From.Account, m.To.Account, m.Amount
	if amount == 0 {
		return nil
	}
	place, h, found, err := touchHolding(d, HoldingKey(from, id))
	switch {
	case err != nil:
		return err
	case !found:
		return books.Refuse("asset %d missing from %s", id, from)
	case h.Frozen && !despiteFreeze:
		return books.Refuse("asset %d frozen in %s", id, from)
	case h.Amount < amount:
		return books.Refuse("underflow on subtracting %d from sender amount %d", amount, h.Amount)
	}
	h.Amount -= amount
	d.Records.SetAt(place, h.encode())
	m.From.Balance = h.Amount

	place, h, found, err = touchHolding(d, HoldingKey(to, id))
	switch {
	case err != nil:
		return err
	case !found:
		return books.Refuse("receiver error: must optin, asset %d missing from %s", id, to)
	case h.Frozen && !despiteFreeze:
		return books.Refuse("asset frozen in recipient: asset %d frozen in %s", id, to)
	case h.Amount+amount < amount:
		return books.Refuse("overflow on adding %d to receiver amount %d", amount, h.Amount)
	}
	h.Amount += amount
	d.Records.SetAt(place, h.encode())
	m.To.Balance = h.Amount
	if from == to {
		m.From = m.To
	}
	d.Moved(&m)
	return nil
}

func closeHolding(d *books.Draft, holder base.Address, id base.AssetID, heir base.Address) (base.Units, error) {
	a, _, err := AssetOf(&d.Records, id) // A destroyed one has no creator, and no units left.
	if err != nil {
		return 0, err
	}
	h, found, err := HoldingOf(&d.Records, holder, id)
	switch {
	case err != nil:
		return 0, err
	case a.Creator == holder:
		return 0, books.Refuse("cannot close asset ID in allocating account")
	case !found:
		return 0, books.Refuse("asset %d not present in account %s", id, holder)
	}
	if err := move(d, between(movement.Close, id, holder, heir, h.Amount), heir == a.Creator); err != nil {
		return 0, err
	}
	if heir == holder && h.Amount > 0 {
		return 0, books.Refuse("asset %d not zero (%d) after closing", id, h.Amount)
	}
	return h.Amount, removeHolding(d, holder, id)
}
