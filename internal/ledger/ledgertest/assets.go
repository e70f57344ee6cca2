package ledgertest

import (
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// knownAssets is how many of the latest assets the traffic uses, so that each sees much.
const knownAssets = 3

// someAsset returns one of the latest assets, or now and then one that was destroyed or never made.
func (t *Traffic) someAsset(state eval.Source) (base.AssetID, money.Asset) {
	counter, _ := books.CounterOf(state)
	for t.looked = max(t.looked, counter-min(counter, 50)); t.looked < counter; t.looked++ {
		if _, found, _ := money.AssetOf(state, base.AssetID(t.looked+1)); found {
			t.assets = append(t.assets, base.AssetID(t.looked+1))
		}
	}
	id := base.AssetID(counter) + base.AssetID(1+t.random.IntN(3))
	if len(t.assets) > 0 && !t.oneIn(20) {
		id = t.assets[len(t.assets)-1-t.random.IntN(min(len(t.assets), knownAssets))]
	}
	a, _, _ := money.AssetOf(state, id)
	return id, a
}

// asset turns x into a transaction about an asset, which as a rule comes from whoever may send it.
func (t *Traffic) asset(state eval.Source, x txn.Transaction) txn.Transaction {
	id, a := t.someAsset(state)
	role := func() (address base.Address) {
		if !t.oneIn(8) {
			address = t.Address()
		}
		return address
	}
	from := func(role base.Address) {
		if !role.IsZero() && !t.oneIn(5) {
			x.Sender = role
		}
	}
	params := txn.AssetParams{
		Total:         []base.Units{0, 100, 100, math.MaxUint64}[t.random.IntN(4)],
		DefaultFrozen: t.oneIn(5),
		Name:          "\xff",
		UnitName:      "U",
		Roles:         txn.Roles{Manager: role(), Reserve: role(), Freeze: role(), Clawback: role()},
	}
	switch kind := t.random.IntN(40); {
	case kind < 1 || a.Creator.IsZero() && t.oneIn(4):
		x.Type, x.Config = txn.AssetConfig, &txn.Config{Params: params}
	case kind < 3:
		from(a.Manager)
		x.Type, x.Config = txn.AssetConfig, &txn.Config{Asset: id, Params: params}
	case kind < 5:
		from(a.Manager)
		x.Type, x.Config = txn.AssetConfig, &txn.Config{Asset: id}
	case kind < 9:
		from(a.Freeze)
		x.Type, x.Freeze = txn.AssetFreeze, &txn.Freeze{Asset: id, Account: t.Address(), Frozen: t.oneIn(2)}
	case kind < 20:
		x.Type, x.Transfer = txn.AssetTransfer, txn.Transfer{Asset: id, Receiver: x.Sender}
	default:
		x.Type, x.Transfer = txn.AssetTransfer, txn.Transfer{Asset: id, Receiver: t.Address()}
		if t.oneIn(3) {
			from(a.Creator)
		}
		h, _, _ := money.HoldingOf(state, x.Sender, id)
		x.Transfer.Amount = []base.Units{0, 1, h.Amount / 2, h.Amount / 3, h.Amount, h.Amount + 1}[t.random.IntN(6)]
		if kind < 24 {
			x.Transfer.Sender = x.Sender
			from(a.Clawback)
		} else if kind < 30 {
			x.Transfer.CloseTo = []base.Address{a.Creator, t.Address(), x.Sender}[t.random.IntN(3)]
		}
	}
	return x
}

// Transaction returns a Payment turned into another type of transaction.
func (c *Chain) Transaction(from User, x txn.Transaction) txn.Transaction {
	p := c.Payment(from.Address, base.Address{}, 0)
	p.Type, p.Config, p.Transfer, p.Freeze, p.Call = x.Type, x.Config, x.Transfer, x.Freeze, x.Call
	return p
}

// CreateAsset commits a block that creates an asset.
func (c *Chain) CreateAsset(creator User, params txn.AssetParams) base.AssetID {
	c.t.Helper()
	create := c.Transaction(creator, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Params: params}})
	s := c.Commit(c.Sign(creator, create))
	made, err := c.Ledger.TransactionAt(s.Round(), 0)
	c.must(err)
	return made.Applied.Asset
}

// Transfer returns a signed transfer of an asset. One of nothing to its sender opts them in.
func (c *Chain) Transfer(from User, t txn.Transfer) *txn.Group {
	return c.Sign(from, c.Transaction(from, txn.Transaction{Type: txn.AssetTransfer, Transfer: t}))
}
