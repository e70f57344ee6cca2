package apps_test

import (
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// users are the senders. User 0 is rich and votes, and the others have little.
var users = []base.Address{
	ledgertest.NewUser(0).Address, ledgertest.NewUser(1).Address,
	ledgertest.NewUser(2).Address, ledgertest.NewUser(3).Address,
}

// dice makes random orders. It looks at the world, so that many of them succeed.
type dice struct {
	*rand.Rand
	world *world
	ids   []base.AppID // Of every application that there has been.
}

func pick[T any](d *dice, from ...T) T { return from[d.IntN(len(from))] }

func (d *dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// someApp returns one of the oldest that exist, so that each sees much, or now and then any that there has been.
func (d *dice) someApp() base.AppID {
	live := slices.Sorted(maps.Keys(d.world.apps))
	for _, id := range live {
		if !slices.Contains(d.ids, id) {
			d.ids = append(d.ids, id)
		}
	}
	switch {
	case len(live) == 0:
		return 0
	case d.oneIn(8):
		return pick(d, d.ids...)
	}
	return pick(d, live[:min(len(live), 3)]...)
}

func (d *dice) group() []order {
	orders := make([]order, pick(d, 1, 1, 1, 2, 2, 3))
	for i := range orders {
		orders[i] = d.order()
		orders[i].fee = pick[base.Amount](d, 1000, 1000, 1000, 1000, 1400, 2000, 3000)
	}
	if len(orders) > 1 && d.oneIn(3) {
		orders[d.IntN(len(orders))].fee = 0
	}
	return orders
}

func (d *dice) order() order {
	id, user := d.someApp(), pick(d, users...)
	switch kind := d.IntN(40); {
	case id == 0 || kind < 2:
		return d.creation(user)
	case kind < 6:
		return order{sender: users[0], receiver: accountOf(id), amount: pick[base.Amount](d, 104_000, 500_000)}
	case kind < 8:
		return order{sender: users[0], receiver: user, amount: 300_000}
	case kind < 9:
		return order{sender: pick(d, users[1:]...), receiver: users[0], closeTo: users[0]}
	case kind < 11:
		return order{sender: users[0], receiver: accountOf(id), amount: 5, isTransfer: true}
	}
	return d.call(user, id)
}

func (d *dice) creation(sender base.Address) order {
	o := order{
		sender:     sender,
		target:     sender,
		action:     pick(d, txn.NoOp, txn.NoOp, txn.NoOp, txn.OptIn, txn.OptIn, txn.DeleteApplication, txn.ClearState),
		approval:   firstApproval,
		clear:      firstClear,
		global:     txn.Schema{Uints: d.Uint64N(3), Bytes: d.Uint64N(3)},
		local:      txn.Schema{Uints: d.Uint64N(3), Bytes: d.Uint64N(3)},
		extraPages: pick[uint32](d, 0, 0, 1, 2),
	}
	if d.oneIn(2) {
		o.steps = []step{d.ownStep()}
	}
	return o
}

func (d *dice) call(sender base.Address, id base.AppID) order {
	o := order{sender: sender, app: id, target: sender, action: d.action(sender, id)}
	if o.action == txn.UpdateApplication {
		o.approval = pick(d, firstApproval, secondApproval, longApproval)
		o.clear = pick(d, firstClear, secondClear)
		if d.oneIn(2) {
			o.global = txn.Schema{Uints: d.Uint64N(3), Bytes: d.Uint64N(3)}
			o.extraPages = pick[uint32](d, 0, 1, 7)
		}
	}
	if d.oneIn(10) {
		o.rejectVersion = 1 + d.Uint64N(2)
	}
	if d.oneIn(4) {
		o.target = pick(d, users...)
	}
	if callee := d.someApp(); callee != id {
		o.callee = callee
	}
	for range d.IntN(4) {
		if d.oneIn(3) {
			o.steps = append(o.steps, d.innerStep(o))
		} else {
			o.steps = append(o.steps, d.ownStep())
		}
	}
	return o
}

func (d *dice) action(sender base.Address, id base.AppID) txn.OnCompletion {
	_, optedIn := d.world.stores[avm.Store{App: id, Local: true, Account: sender}]
	switch {
	case d.oneIn(8):
		return txn.OnCompletion(d.IntN(int(txn.DeleteApplication) + 1))
	case d.oneIn(10):
		return txn.UpdateApplication
	case !optedIn:
		return pick(d, txn.NoOp, txn.OptIn)
	}
	return pick(d, txn.NoOp, txn.NoOp, txn.NoOp, txn.NoOp, txn.CloseOut, txn.ClearState, txn.ClearState)
}

// ownStep returns one that sends nothing.
func (d *dice) ownStep() step {
	s := step{name: pick[byte](d, 'a', 'b', 'c'), local: d.oneIn(2), n: d.Uint64N(3)}
	switch kind := d.IntN(20); {
	case kind < 11:
		s.op = pick(d, opPutUint, opPutUint, opPutBytes, opPutBytes, opDelete)
	case kind < 17:
		s.op = pick(d, opPutBox, opPutBox, opResizeBox, opDeleteBox)
		s.name = pick[byte](d, 'a', 'b')
		s.n = pick[uint64](d, 0, 8, 8, 40)
	case kind < 19:
		s.op = opReport
	default:
		s.op = pick(d, opReject, opFail)
	}
	return s
}

func (d *dice) innerStep(o order) step {
	s := step{op: pick(d, opPay, opPay, opCloseAccount, opJoinAsset, opTransfer, opTransfer), free: d.oneIn(5)}
	self := accountOf(o.app)
	switch {
	case o.callee != 0 && d.oneIn(12):
		s.op = opCreate
		s.action = pick(d, txn.NoOp, txn.OptIn, txn.DeleteApplication)
		s.nested = &step{op: pick(d, opPutUint, opPutBytes, opReport), name: 'a', local: d.oneIn(3)}
	case o.callee != 0 && d.oneIn(2):
		s.op = opCall
		s.action = d.action(self, o.callee)
		if s.action == txn.UpdateApplication {
			s.action = txn.NoOp
		}
		s.nested = new(d.ownStep())
		if d.oneIn(5) {
			s.nested = &step{op: opPay, n: 1000, free: d.oneIn(2)}
		}
	case s.op == opPay:
		balance := d.world.balances[self]
		spare := balance - min(balance, d.world.least(self))
		s.n = uint64(pick(d, 0, 1000, 1000, spare, spare+1, balance))
	case s.op == opTransfer:
		s.n = pick[uint64](d, 1, 1, 6)
	}
	return s
}

// transaction returns what the evaluator gets for an order. A call names all that its steps may touch.
func (o *order) transaction() txn.Transaction {
	t := txn.Transaction{Sender: o.sender, Fee: o.fee}
	if o.isTransfer {
		t.Type = txn.AssetTransfer
		t.Transfer = txn.Transfer{Asset: token, Receiver: o.receiver, Amount: base.Units(o.amount)}
		return t
	}
	if !o.receiver.IsZero() {
		t.Type, t.Receiver, t.Amount, t.CloseTo = txn.Pay, o.receiver, o.amount, o.closeTo
		return t
	}
	c := &txn.Call{
		App: o.app, OnCompletion: o.action, RejectVersion: o.rejectVersion,
		GlobalSchema: o.global, LocalSchema: o.local, ExtraPages: o.extraPages,
		Accounts: []base.Address{o.target},
		Assets:   []base.AssetID{token},
		Boxes:    []txn.BoxRef{{Name: []byte("a")}, {Name: []byte("b")}},
	}
	if c.SetsPrograms() {
		c.Approval, c.Clear = programs[o.approval], programs[o.clear]
	}
	if o.callee != 0 {
		c.Apps = []base.AppID{o.callee}
		c.Boxes = append(c.Boxes, txn.BoxRef{Index: 1, Name: []byte("a")}, txn.BoxRef{Index: 1, Name: []byte("b")})
	}
	for _, s := range o.steps {
		c.Args = append(c.Args, s.encode())
	}
	t.Type, t.Call = txn.AppCall, c
	return t
}
