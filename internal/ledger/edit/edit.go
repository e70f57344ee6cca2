// Package edit sets balances and state in developer mode.
//
// An edit is a block of the transactions that would have had its effect, without fees or signatures. So the index,
// statements and subscribers follow it as they follow any block. What it makes comes from the Mint, and what it
// takes away ends there.
package edit

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// Note is that of every transaction of an edit.
const Note = "allot:dev edit"

// Mint is an address without a key.
var Mint = base.Address(base.Hash("mint of developer mode"))

// Edit is a Balance, a Holding, a Key or a Box.
type Edit interface {
	issue(editor) error
}

// Issue decrees an edit. It marks its refusals with package refuse.
func Issue(d *eval.Decrees, e Edit) error {
	err := e.issue(editor{d})
	if errors.Is(err, books.ErrRefused) {
		return refuse.Wrong.Mark(err)
	}
	return err
}

type editor struct{ *eval.Decrees }

func (e editor) issue(t txn.Transaction, change func(*eval.Applied) error) error {
	t.Note = []byte(Note)
	return e.Issue(t, change)
}

func (e editor) write(records map[books.Key][]byte) error {
	for key, value := range records {
		if err := e.Draft.Records.Set(key, value); err != nil {
			return err
		}
	}
	return nil
}

func checkAccount(account base.Address) error {
	if account.IsZero() || account == Mint {
		return books.Refuse("%s stands for no account, and cannot be edited", account)
	}
	return nil
}

// minted records that an account's balance has come to be after, where it was before.
func (e editor) minted(asset base.AssetID, account base.Address, before, after base.Units) error {
	held, _, err := money.HoldingOf(&e.Draft.Records, Mint, asset)
	if err != nil {
		return err
	}
	if asset == movement.Coins { // Anyone can pay it.
		a, err := e.Draft.Accounts.Peek(Mint)
		if err != nil {
			return err
		}
		held.Amount = base.Units(a.Balance)
	}
	amount := max(before, after) - min(before, after)
	theirs := movement.Side{Account: account, Balance: after}
	idle := movement.Side{Account: Mint, Balance: held.Amount}
	busy := movement.Side{Account: Mint, Balance: held.Amount + amount}
	if after > before {
		e.Draft.Moved(&movement.Movement{Kind: movement.Create, Asset: asset, Amount: amount, To: busy})
		e.Draft.Moved(&movement.Movement{Kind: movement.Payment, Asset: asset, Amount: amount, From: idle, To: theirs})
		return nil
	}
	e.Draft.Moved(&movement.Movement{Kind: movement.Payment, Asset: asset, Amount: amount, From: theirs, To: busy})
	e.Draft.Moved(&movement.Movement{Kind: movement.Destroy, Asset: asset, Amount: amount, From: idle})
	return nil
}
