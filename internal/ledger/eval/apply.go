package eval

import (
	"cmp"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// transaction is the member of a group that is in hand.
type transaction struct {
	*txn.Entry
	*txn.Terms
	group  *txn.Group // Nil for an inner one.
	member int

	decoded *txn.Transaction // Nil until it is wanted.
	applied *Applied         // Likewise.
	running *avm.Group       // Nil unless its group has programs.
}

func memberOf(g *txn.Group, i int) transaction {
	return transaction{Entry: &g.Entries[i], Terms: g.Terms(&g.Entries[i]), group: g, member: i}
}

// runsIn makes t share its fields and its apply data with the programs of its group.
func (t *transaction) runsIn(running *avm.Group) {
	shared := &running.Txns[t.member]
	t.decoded = &shared.Transaction
	t.applied = (*Applied)(&shared.Effects)
	t.running = running
}

// whole returns every field, which is slower than those at hand.
func (t *transaction) whole() *txn.Transaction {
	if t.decoded == nil {
		t.decoded = &t.group.Txn(t.member).Transaction
	}
	return t.decoded
}

// outcome returns the apply data, to be filled in.
func (t *transaction) outcome() *Applied {
	if t.applied == nil {
		t.applied = new(Applied)
	}
	return t.applied
}

// apply carries out a client's transaction.
func (e *Evaluator) apply(t *transaction) error {
	from, err := e.draft.Accounts.Touch(&t.Sender)
	if err != nil {
		return err
	}
	if auth := e.draft.Accounts.AuthAddr(from); auth != t.AuthAddr {
		// The two may still name the sender in different ways.
		signer, claimed := cmp.Or(auth, t.Sender), t.Authorizer(t.Sender)
		if signer != claimed && !apps.Impersonates(e.source, t.Sender) {
			return books.Refuse("should have been authorized by %s but was actually authorized by %s", signer, claimed)
		}
	}
	if e.isSink(&t.Sender) {
		return books.Refuse("cannot spend from fee sink address %s", t.Sender)
	}
	if !t.Lease.IsZero() {
		if err := e.takeLease(t); err != nil {
			return err
		}
	}
	if err := e.perform(t, from); err != nil {
		return err
	}
	return e.checkMinimum(from)
}

func (e *Evaluator) isSink(account *base.Address) bool {
	return *account == txn.FeeSink && e.clerk.Agenda().Rules().Incentives
}

// checkMinimum spares the fee sink, since contracts count on its taking small amounts.
func (e *Evaluator) checkMinimum(place books.Place) error {
	err := money.CheckMinimum(e.draft, e.params, place)
	if errors.Is(err, books.ErrRefused) && e.isSink(new(e.draft.Accounts.Address(place))) {
		return nil
	}
	return err
}

// perform does what a transaction says, once it is authorized by the account at from.
func (e *Evaluator) perform(t *transaction, from books.Place) error {
	e.draft.Count()
	if err := money.Spend(e.draft, from, t.Amount, t.Fee); err != nil {
		return err
	}
	if !t.RekeyTo.IsZero() {
		e.draft.Accounts.Rekey(from, t.RekeyTo)
	}
	switch t.Type {
	case txn.Pay:
		return e.pay(t, from)
	case txn.KeyReg:
		return e.clerk.Register(t.whole())
	case txn.AssetConfig:
		return e.configure(t)
	case txn.AssetTransfer:
		return e.transfer(t)
	case txn.AssetFreeze:
		return money.Freeze(e.draft, t.Sender, t.whole().Freeze)
	case txn.AppCall:
		return e.runner.Call(t.running, t.member)
	default:
		return books.Refuse("no rule applies its type, %s", t.Type)
	}
}

// pay hands over the amount, which the sender has spent already, and then closes their account if they ask for it.
func (e *Evaluator) pay(t *transaction, from books.Place) error {
	to, err := money.Pay(e.draft, from, &t.Receiver, t.Amount)
	if err != nil {
		return err
	}
	if t.Sender == e.constants.Authority {
		if err := e.clerk.ObeyAuthority(&e.draft.Records, t.Receiver, t.whole().Note); err != nil {
			return err
		}
	}
	// A program does not vouch, since no charge of work covers the tickets' signatures.
	if !e.constants.Authority.IsZero() && t.Sender == t.Receiver && t.group != nil {
		if err := e.clerk.ObeyMember(&e.draft.Records, t.Sender, t.whole().Note); err != nil {
			return err
		}
	}
	heir := books.Nowhere
	if !t.CloseTo.IsZero() {
		var rest base.Amount
		rest, heir, err = money.Close(e.draft, from, &t.CloseTo)
		if err != nil {
			return err
		}
		t.outcome().Closing = rest
	}
	if t.group == nil { // A program may dip below the minimum, since runMember checks all that it has changed.
		return nil
	}
	if heir != books.Nowhere {
		if err := e.checkMinimum(heir); err != nil {
			return err
		}
	}
	return e.checkMinimum(to)
}

func (e *Evaluator) configure(t *transaction) error {
	c := t.whole().Config
	if c.Asset != 0 {
		return money.Configure(e.draft, t.Sender, c)
	}
	id := base.AssetID(e.draft.Counter())
	t.outcome().Asset = id
	return money.Create(e.draft, id, &money.Asset{Creator: t.Sender, AssetParams: c.Params})
}

func (e *Evaluator) transfer(t *transaction) error {
	transfer := txn.Transfer{Asset: t.Asset, Amount: t.Units, Receiver: t.Receiver}
	if t.IsPartial() {
		transfer = t.whole().Transfer
	}
	rest, closed, err := money.Transfer(e.draft, t.Sender, &transfer)
	if closed {
		t.outcome().AssetClosing = rest
	}
	return err
}
