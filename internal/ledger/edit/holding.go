package edit

import (
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// Holding sets an account's units of an asset, and opts it in if it must. The asset's total follows. Where that
// cannot grow so far, the units come from the asset's reserve or its creator.
type Holding struct {
	Account base.Address
	Asset   base.AssetID
	Amount  base.Units
	// Frozen, unless it is nil, freezes or thaws the holding.
	Frozen *bool
}

func (h Holding) issue(e editor) error {
	if err := checkAccount(h.Account); err != nil {
		return err
	}
	asset, exists, err := money.AssetOf(&e.Draft.Records, h.Asset)
	if err != nil {
		return err
	} else if !exists {
		return refuse.Missing.Errorf("asset %d does not exist", h.Asset)
	}
	held, err := h.optIn(e)
	if err != nil {
		return err
	}
	if h.Frozen != nil && *h.Frozen != held.Frozen {
		held.Frozen = *h.Frozen
		freeze := &txn.Freeze{Account: h.Account, Asset: h.Asset, Frozen: held.Frozen}
		err := e.issue(txn.Transaction{Type: txn.AssetFreeze, Sender: Mint, Freeze: freeze}, func(*eval.Applied) error {
			return e.write(money.HoldingRecords(h.Account, h.Asset, held))
		})
		if err != nil {
			return err
		}
	}
	switch {
	case h.Amount == held.Amount:
	case h.Amount > held.Amount && h.Amount-held.Amount > math.MaxUint64-asset.Total:
		err = h.borrow(e, &asset, held)
	default:
		err = h.mint(e, &asset, held)
	}
	if err != nil {
		return err
	}
	return e.topUp(h.Account)
}

func (h Holding) transfer(from, to base.Address, amount base.Units) txn.Transaction {
	transfer := txn.Transfer{Asset: h.Asset, Receiver: to, Amount: amount}
	return txn.Transaction{Type: txn.AssetTransfer, Sender: from, Transfer: transfer}
}

// optIn returns the holding, which it opens if there is none.
func (h Holding) optIn(e editor) (money.Holding, error) {
	held, exists, err := money.HoldingOf(&e.Draft.Records, h.Account, h.Asset)
	if err != nil || exists {
		return held, err
	}
	t := h.transfer(h.Account, h.Account, 0)
	err = e.issue(t, func(*eval.Applied) error {
		_, _, err := money.Transfer(e.Draft, h.Account, &t.Transfer)
		return err
	})
	if err != nil {
		return held, err
	}
	held, _, err = money.HoldingOf(&e.Draft.Records, h.Account, h.Asset)
	return held, err
}

func (h Holding) mint(e editor, asset *money.Asset, held money.Holding) error {
	before := held.Amount
	t := h.transfer(Mint, h.Account, h.Amount-before)
	if h.Amount < before {
		t = h.transfer(h.Account, Mint, before-h.Amount)
	}
	held.Amount = h.Amount
	asset.Total = asset.Total - min(asset.Total, before) + h.Amount
	return e.issue(t, func(*eval.Applied) error {
		if err := e.write(money.AssetRecords(h.Asset, asset)); err != nil {
			return err
		}
		if err := e.write(money.HoldingRecords(h.Account, h.Asset, held)); err != nil {
			return err
		}
		return e.minted(h.Asset, h.Account, before, h.Amount)
	})
}

// borrow takes the units that the holding lacks from the first who has them, frozen or not.
func (h Holding) borrow(e editor, asset *money.Asset, held money.Holding) error {
	amount := h.Amount - held.Amount
	for _, lender := range []base.Address{asset.Reserve, asset.Creator} {
		if lender.IsZero() || lender == h.Account {
			continue
		}
		lent, _, err := money.HoldingOf(&e.Draft.Records, lender, h.Asset)
		if err != nil {
			return err
		} else if lent.Amount < amount {
			continue
		}
		lent.Amount, held.Amount = lent.Amount-amount, h.Amount
		return e.issue(h.transfer(lender, h.Account, amount), func(*eval.Applied) error {
			e.Draft.Moved(&movement.Movement{
				Kind:   movement.Payment,
				Asset:  h.Asset,
				Amount: amount,
				From:   movement.Side{Account: lender, Balance: lent.Amount},
				To:     movement.Side{Account: h.Account, Balance: held.Amount},
			})
			if err := e.write(money.HoldingRecords(lender, h.Asset, lent)); err != nil {
				return err
			}
			return e.write(money.HoldingRecords(h.Account, h.Asset, held))
		})
	}
	return books.Refuse("the total of asset %d cannot grow by %d units, and neither its reserve nor its creator has "+
		"so many: first set another account's holding lower", h.Asset, amount)
}
