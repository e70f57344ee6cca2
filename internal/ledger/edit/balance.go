package edit

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// Balance sets an account's coins, and the supply follows. Zero closes an account that keeps nothing else.
type Balance struct {
	Account base.Address
	Amount  base.Amount
}

func (b Balance) issue(e editor) error {
	if err := checkAccount(b.Account); err != nil {
		return err
	}
	a, err := e.Draft.Accounts.Peek(b.Account)
	if err != nil {
		return err
	}
	if least := money.MinBalance(e.Params, a.Weight); b.Amount < least && (b.Amount > 0 || a.Weight > 0) {
		return books.Refuse("%s must keep its minimum balance of %s coins", b.Account, least.Coins())
	}
	return e.setBalance(b.Account, a.Balance, b.Amount)
}

// topUp brings an account up to its minimum balance.
func (e editor) topUp(account base.Address) error {
	a, err := e.Draft.Accounts.Peek(account)
	if err != nil || a.Weight == 0 {
		return err
	}
	return e.setBalance(account, a.Balance, max(a.Balance, money.MinBalance(e.Params, a.Weight)))
}

func (e editor) setBalance(account base.Address, before, after base.Amount) error {
	if before == after {
		return nil
	}
	// A fork's supply is of one round, and its accounts may be of later ones.
	supply, fits := (e.Supply - min(e.Supply, before)).Add(after)
	if !fits {
		return books.Refuse("all balances would add up to more than 2^64 − 1 base units")
	}
	e.Supply = supply
	t := txn.Transaction{Type: txn.Pay, Sender: Mint, Receiver: account, Amount: after - before}
	if after < before {
		t = txn.Transaction{Type: txn.Pay, Sender: account, Receiver: Mint, Amount: before - after}
	}
	return e.issue(t, func(*eval.Applied) error {
		accounts := &e.Draft.Accounts
		place, err := accounts.Touch(&account)
		switch {
		case err != nil:
			return err
		case after == 0:
			accounts.Empty(place)
		case after < before:
			accounts.Debit(place, before-after, 0)
		default:
			accounts.Credit(place, after-before)
		}
		if accounts.TotalStake() == 0 {
			return books.Refuse("%s is the last account that is online, and a network needs one", account)
		}
		return e.minted(movement.Coins, account, base.Units(before), base.Units(after))
	})
}
