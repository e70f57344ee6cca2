// Package money is the rules of coins and assets: what may move between accounts, and what an account must keep.
//
// Its functions change a books.Draft, and no other package changes a balance or a holding.
// Each records the movement that it makes.
// After an error the caller rolls the draft back.
package money

import (
	"math"
	"math/bits"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Spend takes a transaction's fee from its sender, and the amount that Pay is to hand over.
func Spend(d *books.Draft, from books.Place, amount, fee base.Amount) error {
	balance, _ := d.Accounts.Funds(from)
	if fee > balance || amount > balance-fee {
		// Clients match all that is in the parentheses, braces included.
		return books.Refuse("overspend (account %s, data {balance %d, fee %d}, tried to spend {%d})",
			d.Accounts.Address(from), balance, fee, amount)
	}
	d.Accounts.Debit(from, amount, fee)
	payer := movement.Side{Account: d.Accounts.Address(from), Balance: base.Units(balance - fee)}
	d.Moved(&movement.Movement{Kind: movement.Fee, Amount: base.Units(fee), From: payer})
	return nil
}

// Pay hands over an amount that has been spent, and returns the receiver's place.
// An account that is paid nothing is not touched, so its place is books.Nowhere.
func Pay(d *books.Draft, from books.Place, to *base.Address, amount base.Amount) (books.Place, error) {
	return handOver(d, movement.Payment, from, to, amount)
}

func handOver(
	d *books.Draft, kind movement.Kind, from books.Place, to *base.Address, amount base.Amount,
) (books.Place, error) {
	place, err := receive(d, to, amount)
	if err != nil || place == books.Nowhere {
		return place, err
	}
	d.Moved(&movement.Movement{
		Kind:   kind,
		Amount: base.Units(amount),
		From:   d.Accounts.Side(from),
		To:     d.Accounts.Side(place),
	})
	return place, nil
}

func receive(d *books.Draft, to *base.Address, amount base.Amount) (books.Place, error) {
	if amount == 0 {
		return books.Nowhere, nil
	}
	place, err := d.Accounts.Touch(to)
	if err != nil {
		return 0, err
	}
	// No supply is so large. But a fork's accounts may be of different rounds, and so count money twice.
	if balance, _ := d.Accounts.Funds(place); balance > math.MaxUint64-amount {
		return 0, books.Refuse("overflow on adding %d to the balance %d of %s", amount, balance, *to)
	}
	d.Accounts.Credit(place, amount)
	return place, nil
}

// Close moves the rest of an account's balance to an heir. It returns that rest, and the place as Pay does.
func Close(d *books.Draft, from books.Place, heir *base.Address) (base.Amount, books.Place, error) {
	_, weight := d.Accounts.Funds(from)
	if weight > 0 {
		return 0, 0, refuseClosing(d, d.Accounts.Address(from))
	}
	rest := d.Accounts.Empty(from)
	place, err := handOver(d, movement.Close, from, heir, rest)
	return rest, place, err
}

// refuseClosing says what keeps an account open.
func refuseClosing(d *books.Draft, account base.Address) error {
	u, err := books.UsageOf(&d.Records, account)
	switch {
	case err != nil:
		return err
	case u.Holdings > 0:
		return books.Refuse("cannot close: %d outstanding assets", u.Holdings)
	case u.Apps > 0:
		return books.Refuse("cannot close: %d outstanding applications opted in. Please opt out or clear them", u.Apps)
	case u.Boxes > 0:
		return books.Refuse("cannot close: %d outstanding boxes", u.Boxes)
	case u.CreatedApps == 0:
		return books.Refuse("cannot close: it holds the deposit of an application whose size it changed")
	}
	return books.Refuse("cannot close: %d outstanding created applications", u.CreatedApps)
}

// PayFees gives the block's fees to its proposer, after its last transaction. It returns nil if there are none.
func PayFees(d *books.Draft, proposer base.Address) (*movement.Movement, error) {
	fees := d.Accounts.Fees()
	place, err := receive(d, &proposer, fees)
	if err != nil || place == books.Nowhere {
		return nil, err
	}
	return &movement.Movement{Kind: movement.Reward, Amount: base.Units(fees), To: d.Accounts.Side(place)}, nil
}

// MinBalance returns the least that an account of a weight can hold.
func MinBalance(p *genesis.Params, w books.Weight) base.Amount {
	if w == 0 {
		return p.MinBalance
	}
	hi, lo := bits.Mul64(uint64(p.MinBalance), books.WholeWeight+uint64(w))
	if hi >= books.WholeWeight {
		return math.MaxUint64
	}
	least, _ := bits.Div64(hi, lo, books.WholeWeight)
	return base.Amount(least)
}

// CheckMinimum refuses an account that is under its minimum balance, and not empty. It passes books.Nowhere.
func CheckMinimum(d *books.Draft, p *genesis.Params, place books.Place) error {
	if place == books.Nowhere {
		return nil
	}
	balance, weight := d.Accounts.Funds(place)
	least := MinBalance(p, weight)
	if balance >= least || weight == 0 && d.Accounts.IsEmpty(place) {
		return nil
	}
	address := d.Accounts.Address(place)
	if weight == 0 {
		return books.Refuse("account %s balance %d below min %d", address, balance, least)
	}
	u, err := books.UsageOf(&d.Records, address)
	if err != nil {
		return err
	}
	return books.Refuse("account %s balance %d below min %d (%d assets)", address, balance, least, u.Holdings)
}
