package money

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

func (e *Evaluator) transfer(s *payment) error {
	t := txn.Transfer{Asset: s.Asset, Amount: s.Units, Receiver: s.Receiver}
	if s.IsPartial() {
		t = s.whole().Transfer
	}
	if !t.Sender.IsZero() {
		return e.clawBack(s, &t)
	}
	if t.Amount == 0 && t.Receiver == s.Sender {
		if err := e.optIn(s, t.Asset); err != nil {
			return err
		}
	}
	if err := e.move(s, t.Asset, s.Sender, t.Receiver, t.Amount, false); err != nil || t.CloseTo.IsZero() {
		return err
	}
	return e.closeHolding(s, &t)
}

func (e *Evaluator) clawBack(s *payment, t *txn.Transfer) error {
	a, err := e.asset(s, t.Asset)
	if err != nil {
		return err
	} else if s.Sender != a.Clawback {
		return refuse(s, "clawback not allowed: sender %s, clawback %s", s.Sender, a.Clawback)
	}
	return e.move(s, t.Asset, t.Sender, t.Receiver, t.Amount, true)
}

func (e *Evaluator) optIn(s *payment, id base.AssetID) error {
	if _, found, err := HoldingOf(e, s.Sender, id); found || err != nil {
		return err
	}
	a, err := e.asset(s, id)
	if err != nil {
		return err
	}
	return e.setHolding(s, s.Sender, id, Holding{Frozen: a.DefaultFrozen}, true)
}

// holdingAt finds a holding that is about to change.
func (e *Evaluator) holdingAt(holder base.Address, id base.AssetID) (place int32, h Holding, found bool, err error) {
	if place, err = e.recordPlace(HoldingKey(holder, id)); err != nil || len(e.delta.records.list[place].After) == 0 {
		return 0, h, false, err
	}
	r := codec.NewReader(e.delta.records.list[place].After)
	h = readHolding(r)
	return place, h, true, r.Done("a holding")
}

// move cannot overflow, since all holdings add up to the asset's total. Moving nothing needs no holding.
func (e *Evaluator) move(s *payment, id base.AssetID, from, to base.Address, amount base.Units, despiteFreeze bool) error {
	if amount == 0 {
		return nil
	}
	place, h, found, err := e.holdingAt(from, id)
	switch {
	case err != nil:
		return err
	case !found:
		return refuse(s, "asset %d missing from %s", id, from)
	case h.Frozen && !despiteFreeze:
		return refuse(s, "asset %d frozen in %s", id, from)
	case h.Amount < amount:
		return refuse(s, "underflow on subtracting %d from sender amount %d", amount, h.Amount)
	}
	e.setRecordAt(place, Holding{h.Amount - amount, h.Frozen}.encode())
	switch place, h, found, err = e.holdingAt(to, id); {
	case err != nil:
		return err
	case !found:
		return refuse(s, "receiver error: must optin, asset %d missing from %s", id, to)
	case h.Frozen && !despiteFreeze:
		return refuse(s, "asset frozen in recipient: asset %d frozen in %s", id, to)
	}
	e.setRecordAt(place, Holding{h.Amount + amount, h.Frozen}.encode())
	return nil
}

func (e *Evaluator) closeHolding(s *payment, t *txn.Transfer) error {
	a, _, assetErr := AssetOf(e, t.Asset) // A destroyed one has no creator, and no units left.
	h, found, err := HoldingOf(e, s.Sender, t.Asset)
	switch {
	case assetErr != nil || err != nil:
		return cmp.Or(assetErr, err)
	case a.Creator == s.Sender:
		return refuse(s, "cannot close asset ID in allocating account")
	case !found:
		return refuse(s, "asset %d not present in account %s", t.Asset, s.Sender)
	}
	if err := e.move(s, t.Asset, s.Sender, t.CloseTo, h.Amount, t.CloseTo == a.Creator); err != nil {
		return err
	} else if t.CloseTo == s.Sender && h.Amount > 0 {
		return refuse(s, "asset %d not zero (%d) after closing", t.Asset, h.Amount)
	}
	s.outcome().AssetClosing = h.Amount
	return e.setHolding(s, s.Sender, t.Asset, Holding{}, false)
}
