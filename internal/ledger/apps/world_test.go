package apps_test

import (
	"bytes"
	"maps"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

const (
	minFee base.Amount = 1000
	// token is the only asset. User 0 creates it in the first block.
	token base.AssetID = 1001
)

// verdict is a phrase of the reason for a refusal.
type verdict string

const accepted verdict = ""

// order is a transaction as the model sees it. It is a call if it has no receiver.
type order struct {
	sender base.Address
	fee    base.Amount

	receiver, closeTo base.Address
	amount            base.Amount
	isTransfer        bool // The amount is in units of the token.

	app             base.AppID
	action          txn.OnCompletion
	approval, clear edition
	global, local   txn.Schema
	extraPages      uint32
	rejectVersion   uint64
	target          base.Address
	callee          base.AppID
	steps           []step
}

type app struct {
	creator         base.Address
	depositor       base.Address // Who pays for its size.
	approval, clear edition
	global, local   txn.Schema
	extraPages      uint32
	updates         uint64
}

type slot struct {
	avm.Store
	name byte
}

type box struct {
	app  base.AppID
	name byte
}

// world is the rules of applications at their plainest: it copies everything, and counts by looking.
type world struct {
	counter  uint64
	credit   base.Amount // What the group in hand has paid beyond its due.
	balances map[base.Address]base.Amount
	holdings map[base.Address]base.Units
	apps     map[base.AppID]app
	stores   map[avm.Store]txn.Schema
	values   map[slot]avm.Value
	boxes    map[box][]byte

	events []string // What has happened that the test must reach.
}

func (w *world) clone() world {
	return world{
		counter:  w.counter,
		credit:   w.credit,
		balances: maps.Clone(w.balances),
		holdings: maps.Clone(w.holdings),
		apps:     maps.Clone(w.apps),
		stores:   maps.Clone(w.stores),
		values:   maps.Clone(w.values),
		boxes:    maps.Clone(w.boxes),
		events:   slices.Clone(w.events),
	}
}

func (w *world) saw(event string) { w.events = append(w.events, event) }

func (w *world) usage(account base.Address) (u books.Usage) {
	if _, holds := w.holdings[account]; holds {
		u.Holdings = 1
	}
	if account == users[0] {
		u.CreatedAssets = 1
	}
	for _, a := range w.apps {
		if a.creator == account {
			u.CreatedApps++
		}
		if a.depositor == account {
			u.ExtraPages += uint64(a.extraPages)
			u.SchemaUints += a.global.Uints
			u.SchemaBytes += a.global.Bytes
		}
	}
	for store, schema := range w.stores {
		if store.Local && store.Account == account {
			u.Apps++
			u.SchemaUints += schema.Uints
			u.SchemaBytes += schema.Bytes
		}
	}
	for b, contents := range w.boxes {
		if accountOf(b.app) == account {
			u.Boxes++
			u.BoxBytes += uint64(1 + len(contents))
		}
	}
	return u
}

// least has the prices of Algorand's specification.
func (w *world) least(account base.Address) base.Amount {
	u := w.usage(account)
	return base.Amount(100_000*(1+u.Holdings+u.Apps+u.CreatedApps+u.ExtraPages) +
		28_500*u.SchemaUints + 50_000*u.SchemaBytes + 2500*u.Boxes + 400*u.BoxBytes)
}

func (w *world) keepsNothing(account base.Address) bool { return w.usage(account) == books.Usage{} }

// group applies all of the orders or none, and returns what each did.
func (w *world) group(orders []order) ([]avm.Txn, verdict) {
	next := w.clone()
	next.credit = 0
	for _, o := range orders {
		next.credit += o.fee
	}
	due := minFee * base.Amount(len(orders))
	if next.credit < due {
		return nil, "less than the minimum"
	}
	next.credit -= due
	done := make([]avm.Txn, len(orders))
	for i, o := range orders {
		v := next.apply(o, &done[i], false)
		if v == accepted && !next.allHaveTheirMinimum() {
			v = "below min"
		}
		if v != accepted {
			if i > 0 {
				w.saw("a later member undoes its group")
			}
			return nil, v
		}
	}
	*w = next
	return done, accepted
}

func (w *world) allHaveTheirMinimum() bool {
	accounts := slices.Clone(users)
	for account := range w.balances {
		accounts = append(accounts, account)
	}
	for b := range w.boxes {
		accounts = append(accounts, accountOf(b.app))
	}
	for _, account := range accounts {
		isEmpty := w.balances[account] == 0 && w.keepsNothing(account)
		if !isEmpty && w.balances[account] < w.least(account) {
			return false
		}
	}
	return true
}

func (w *world) apply(o order, done *avm.Txn, inner bool) verdict {
	done.Signed = &txn.Signed{Transaction: txn.Transaction{Sender: o.sender, Fee: o.fee}}
	w.counter++
	if w.balances[o.sender] < o.fee {
		return "overspend"
	}
	w.balances[o.sender] -= o.fee
	switch {
	case o.isTransfer:
		return w.transfer(o.sender, o.receiver, base.Units(o.amount))
	case !o.receiver.IsZero():
		return w.pay(o, done)
	}
	return w.call(o, done, inner)
}

func (w *world) pay(o order, done *avm.Txn) verdict {
	if w.balances[o.sender] < o.amount {
		return "overspend"
	}
	w.balances[o.sender] -= o.amount
	w.balances[o.receiver] += o.amount
	if o.closeTo.IsZero() {
		return accepted
	}
	switch u := w.usage(o.sender); {
	case u.Holdings > 0:
		return "outstanding assets"
	case u.Apps > 0:
		return "outstanding applications opted in"
	case u.Boxes > 0:
		return "outstanding boxes"
	case u.CreatedApps > 0:
		return "outstanding created applications"
	case u != books.Usage{}:
		return "holds the deposit"
	}
	done.Closing = w.balances[o.sender]
	w.balances[o.sender] = 0
	w.balances[o.closeTo] += done.Closing
	return accepted
}

func (w *world) transfer(from, to base.Address, units base.Units) verdict {
	held, sends := w.holdings[from]
	_, takes := w.holdings[to]
	switch {
	case units == 0 && from == to:
		w.holdings[from] = held
	case units == 0:
	case !sends:
		return "missing from"
	case held < units:
		return "underflow on subtracting"
	case !takes:
		return "must optin"
	default:
		w.holdings[from] -= units
		w.holdings[to] += units
	}
	return accepted
}

func (w *world) call(o order, done *avm.Txn, inner bool) verdict {
	if o.app == 0 {
		o.app = base.AppID(w.counter)
		done.App = o.app
		w.apps[o.app] = app{
			creator: o.sender, depositor: o.sender, approval: o.approval, clear: o.clear,
			global: o.global, local: o.local, extraPages: o.extraPages,
		}
		w.stores[avm.Store{App: o.app}] = o.global
		w.saw("create")
	}
	a, exists := w.apps[o.app]
	locals := avm.Store{App: o.app, Local: true, Account: o.sender}
	_, optedIn := w.stores[locals]
	switch {
	case exists && o.rejectVersion > 0 && a.updates >= o.rejectVersion:
		return "reject version"
	case o.action == txn.ClearState && !optedIn:
		return "is not currently opted in"
	case o.action == txn.ClearState:
		w.runClear(o, done, inner)
		w.drop(locals)
		return accepted
	case !exists:
		return "only ClearState is supported"
	case o.action == txn.OptIn && optedIn:
		return "has already opted in"
	case o.action == txn.OptIn:
		w.stores[locals] = a.local
	}
	if v := w.run(a.approval, o, done); v != accepted {
		return v
	}
	switch o.action {
	case txn.CloseOut:
		if !optedIn {
			return "is not opted in to app"
		}
		w.drop(locals)
	case txn.UpdateApplication:
		if o.resizes() {
			if refusal := w.resize(o, &a); refusal != accepted {
				return refusal
			}
		}
		if o.approval == longApproval && a.extraPages == 0 {
			return "program too long"
		}
		a.approval, a.clear = o.approval, o.clear
		a.updates++
		w.apps[o.app] = a
	case txn.DeleteApplication:
		delete(w.apps, o.app)
		w.drop(avm.Store{App: o.app})
	}
	w.saw(o.action.String())
	return accepted
}

func (o *order) resizes() bool { return o.extraPages != 0 || o.global != txn.Schema{} }

func (w *world) resize(o order, a *app) verdict {
	globals := avm.Store{App: o.app}
	var used txn.Schema
	for s, v := range w.values {
		if s.Store == globals && v.IsBytes() {
			used.Bytes++
		} else if s.Store == globals {
			used.Uints++
		}
	}
	if used.Uints > o.global.Uints || used.Bytes > o.global.Bytes {
		return "unable to change global schema"
	}
	if o.sender != a.depositor {
		w.saw("another depositor")
	}
	a.global, a.extraPages, a.depositor = o.global, o.extraPages, o.sender
	w.stores[globals] = o.global
	return accepted
}

// runClear runs a clear state program, and forgets what it did if it fails.
func (w *world) runClear(o order, done *avm.Txn, inner bool) {
	a, exists := w.apps[o.app]
	if !exists {
		w.saw("clear after deletion")
		return
	}
	before := w.clone()
	if w.run(a.clear, o, done) == accepted {
		w.saw("clear")
		return
	}
	*w = before
	if len(done.Changes) > 0 {
		w.saw("a failed clear undoes its writes")
	}
	done.Changes = nil
	if inner {
		w.saw("a failed inner clear")
	} else {
		done.Logs = nil
	}
}

func (w *world) drop(store avm.Store) {
	delete(w.stores, store)
	maps.DeleteFunc(w.values, func(s slot, _ avm.Value) bool { return s.Store == store })
}

func (w *world) run(program edition, o order, done *avm.Txn) verdict {
	done.Logs = append(done.Logs, []byte{byte(program)})
	for _, s := range o.steps {
		v := accepted
		switch s.op {
		case opPutUint, opPutBytes, opDelete:
			v = w.write(o, s, done)
		case opPutBox, opResizeBox, opDeleteBox:
			v = w.writeBox(o, s)
		case opReport:
			report := codec.Append64(nil, w.balances[o.target])
			done.Logs = append(done.Logs, codec.Append64(report, w.least(o.target)))
		case opReject:
			v = "rejected by ApprovalProgram"
		case opFail:
			v = "err opcode"
		default:
			v = w.send(o, s, done)
		}
		if v != accepted {
			return v
		}
	}
	return accepted
}

func (w *world) write(o order, s step, done *avm.Txn) verdict {
	store := avm.Store{App: o.app}
	if s.local {
		store = avm.Store{App: o.app, Local: true, Account: o.target}
	}
	schema, exists := w.stores[store]
	if !exists {
		return "has not opted in"
	}
	at := slot{store, s.name}
	old, had := w.values[at]
	change := avm.Change{Store: store, Key: []byte{s.name}}
	switch s.op {
	case opDelete:
		change.Deleted = true
		delete(w.values, at)
	case opPutUint:
		change.Value = avm.Uint(s.n)
		w.values[at] = change.Value
	default:
		change.Value = avm.Bytes(codec.Append64(nil, s.n))
		w.values[at] = change.Value
	}
	switch used := w.used(store); {
	case used.Uints > schema.Uints:
		return "exceeds schema integer count"
	case used.Bytes > schema.Bytes:
		return "exceeds schema bytes count"
	}
	if now, has := w.values[at]; has == had && now.Equal(old) {
		return accepted
	}
	i := slices.IndexFunc(done.Changes, func(c avm.Change) bool { return c.Store == store && c.Key[0] == s.name })
	if i < 0 {
		done.Changes = append(done.Changes, change)
	} else {
		done.Changes[i] = change
	}
	switch {
	case change.Deleted:
		w.saw("delete a key")
	case s.local:
		w.saw("write a local key")
	default:
		w.saw("write a global key")
	}
	return accepted
}

func (w *world) used(store avm.Store) (used txn.Schema) {
	for s, v := range w.values {
		switch {
		case s.Store != store:
		case v.IsBytes():
			used.Bytes++
		default:
			used.Uints++
		}
	}
	return used
}

func (w *world) writeBox(o order, s step) verdict {
	b := box{o.app, s.name}
	old, exists := w.boxes[b]
	switch {
	case o.action == txn.ClearState:
		return "boxes may not be accessed"
	case s.op == opPutBox && exists && len(old) != int(s.n):
		return "wrong size"
	case s.op == opPutBox:
		w.boxes[b] = bytes.Repeat([]byte{0xff}, int(s.n))
		w.saw("write a box")
	case s.op == opResizeBox && !exists:
		return "no such box"
	case s.op == opResizeBox:
		w.boxes[b] = make([]byte, s.n)
		copy(w.boxes[b], old)
		w.saw("resize a box")
	case exists:
		delete(w.boxes, b)
		w.saw("delete a box")
	}
	return accepted
}

// send carries out a step that is an inner transaction.
func (w *world) send(o order, s step, done *avm.Txn) verdict {
	if o.action == txn.ClearState {
		return "can not issue inner transactions"
	}
	self := accountOf(o.app)
	callee, calleeExists := w.apps[o.callee]
	inner := order{sender: self, target: self, action: s.action}
	var event string
	switch s.op {
	case opPay:
		inner.receiver, inner.amount, event = o.target, base.Amount(s.n), "an inner payment"
	case opCloseAccount:
		inner.receiver, inner.closeTo, event = self, o.target, "an inner closing"
	case opJoinAsset:
		inner.isTransfer, inner.receiver, event = true, self, "an inner opt-in to an asset"
	case opTransfer:
		inner.isTransfer, inner.receiver, inner.amount, event = true, o.target, base.Amount(s.n), "an inner transfer"
	case opCall:
		inner.app, inner.steps, event = o.callee, []step{*s.nested}, "an inner call"
	default:
		if !calleeExists {
			return "assert failed"
		}
		inner.approval, inner.clear = callee.clear, callee.clear
		inner.global, inner.local = txn.Schema{Uints: 1}, txn.Schema{Bytes: 1}
		inner.steps, event = []step{*s.nested}, "an inner creation"
	}
	if !s.free {
		inner.fee = minFee - min(minFee, w.credit)
	}
	if w.credit+inner.fee < minFee {
		return "fee too small"
	}
	w.credit = w.credit + inner.fee - minFee
	if s.op == opCall && !calleeExists {
		return "does not exist"
	}
	if inner.fee == 0 {
		w.saw("the group pays an inner fee")
	} else {
		w.saw("an application pays an inner fee")
	}
	w.saw(event)
	done.Inner = append(done.Inner, avm.Txn{})
	return w.apply(inner, &done.Inner[len(done.Inner)-1], true)
}

var appAccounts = map[base.AppID]base.Address{}

// accountOf remembers each hash, since the model asks for them all the time.
func accountOf(id base.AppID) base.Address {
	if _, known := appAccounts[id]; !known {
		appAccounts[id] = txn.AppAddress(id)
	}
	return appAccounts[id]
}
