package ledgertest

import (
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// Program assembles a source, for the last version unless it starts with a pragma. It panics on a faulty one.
func Program(source string) []byte {
	if !strings.HasPrefix(source, "#pragma") {
		source = "#pragma version 12\n" + source
	}
	p, err := avm.Assemble(source)
	if err != nil {
		panic(err)
	}
	return p.Code
}

// creation is the call that makes an application which runs body on every later call, and approves at its end.
func creation(body string) *txn.Call {
	room := txn.Schema{Uints: 8, Bytes: 8}
	return &txn.Call{
		Approval:     Program("txn ApplicationID; bz approve\n" + body + "\napprove: int 1"),
		Clear:        Program("int 1"),
		GlobalSchema: room,
		LocalSchema:  room,
	}
}

// Deploy commits a block that creates an application, and one that funds it.
// Each call runs body, and is approved at its end.
func (c *Chain) Deploy(creator User, body string) base.AppID {
	c.t.Helper()
	made, err := c.Ledger.TransactionAt(c.Commit(c.CallApps(creator, *creation(body))).Round(), 0)
	c.must(err)
	c.Commit(c.Pay(creator, txn.AppAddress(made.Applied.App), Funds/100))
	return made.Applied.App
}

// CallApps returns a signed group of calls.
func (c *Chain) CallApps(from User, calls ...txn.Call) *txn.Group {
	txns := make([]txn.Transaction, len(calls))
	for i := range calls {
		txns[i] = c.Transaction(from, txn.Transaction{Type: txn.AppCall, Call: &calls[i]})
	}
	return c.Sign(from, txns...)
}

// Delegate returns a group of payments from a user to themselves, of which a program authorizes the first.
func (c *Chain) Delegate(from User, members int, program []byte, args ...[]byte) *txn.Group {
	c.t.Helper()
	txns, signed := make([]txn.Transaction, members), make([]txn.Signed, members)
	for i := range txns {
		txns[i] = c.Payment(from.Address, from.Address, 0)
	}
	txn.AssignGroup(txns)
	for i := range txns {
		signed[i] = txns[i].Sign(from.Key)
	}
	delegation := from.Key.Sign(append([]byte("Program"), program...))
	signed[0] = txns[0].WithLogic(&txn.LogicSig{Program: program, Args: args, Sig: delegation}, from.Address)
	g, err := txn.NewGroup(signed)
	c.must(err)
	return g
}

// busyApp uses every kind of state. Its argument names a key and a box, which come and go.
var busyApp = creation(`txna ApplicationArgs 0; store 0
	load 0; dup; app_global_get; int 1; +; dup; itob; log; app_global_put
	txn Sender; int 0; app_opted_in; bz box
	txn Sender; load 0; txn Note; app_local_put
	box: global CurrentApplicationAddress; balance; int 1000000; <; bnz approve
	load 0; box_del; bnz pay
	load 0; txn Note; sha256; box_put; b approve
	pay: itxn_begin; int pay; itxn_field TypeEnum
	txn Sender; itxn_field Receiver; int 7; itxn_field Amount; itxn_submit`)

// app turns x into a step in the life of an application, or a payment to one.
func (t *Traffic) app(state eval.Source, x txn.Transaction) txn.Transaction {
	counter, _ := books.CounterOf(state)
	var id base.AppID
	for n := counter; n > counter-200 && (id == 0 || t.oneIn(2)); n-- {
		if a, _ := apps.AppOf(state, base.AppID(n)); a != nil {
			id = base.AppID(n)
		} else if id != 0 && t.oneIn(4) {
			break
		}
	}
	switch name := []byte{byte('a' + t.random.IntN(3))}; {
	case id == 0 || t.oneIn(30):
		x.Type, x.Call = txn.AppCall, busyApp
	case t.oneIn(5):
		x.Receiver, x.Amount = txn.AppAddress(id), base.Coin
	default:
		x.Type, x.Call = txn.AppCall, &txn.Call{App: id, Args: [][]byte{name}, Boxes: []txn.BoxRef{{Name: name}}}
		x.Call.OnCompletion = txn.OnCompletion(t.random.IntN(int(txn.UpdateApplication)))
		if t.oneIn(30) {
			x.Call.OnCompletion = txn.DeleteApplication
		}
	}
	return x
}
