package avm

import (
	"cmp"
	"fmt"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// innerTxnWork is for preparing, hashing and keeping an inner transaction, beyond its length.
const innerTxnWork = 200

func opInnerBegin(m *machine) {
	require(len(m.pending) == 0, "itxn_begin without itxn_submit")
	require(!m.clearing, "clear state programs can not issue inner transactions")
	m.prepare()
}

func opInnerNext(m *machine) {
	require(len(m.pending) > 0, "itxn_next without itxn_begin")
	m.prepare()
}

// saturated adds numbers that a program chose, and which so may overflow.
func saturated[N ~uint64](a, b N) N {
	if a+b < a {
		return math.MaxUint64
	}
	return a + b
}

// pendingFees returns what the inner group has paid, with the credit, and what it owes with some more usage.
// The price is rounded up only once, for the client's group and all under it.
func (m *machine) pendingFees(more txn.Usage) (paid, owed base.Amount) {
	paid = m.feeCredit
	for _, t := range m.pending {
		paid = saturated(paid, t.Fee)
	}
	fraction := m.usage % txn.TxnUsage // The rest would round to nothing, and could overflow.
	charged, _ := fraction.Fee(m.network.MinFee)
	total, fits := (fraction + usageOf(m.pending) + more).Fee(m.network.MinFee)
	if !fits {
		return paid, math.MaxUint64
	}
	return paid, total - charged
}

func usageOf(txns []Txn) (usage txn.Usage) {
	for _, t := range txns {
		usage += t.Usage()
	}
	return usage
}

func (m *machine) prepare() {
	if len(m.pending) > m.innersLeft || len(m.pending) >= txn.MaxGroupSize {
		fail("too many inner transactions %d with %d left", len(m.pending), m.innersLeft)
	}
	m.scan(innerTxnWork * scansPerWork)
	paid, owed := m.pendingFees(txn.TxnUsage)
	m.pending = append(m.pending, Txn{Signed: &txn.Signed{Transaction: txn.Transaction{
		Sender: m.appAddress(), Fee: owed - min(paid, owed), FirstValid: m.txn.FirstValid, LastValid: m.txn.LastValid,
		Keys: new(txn.Registration), Config: new(txn.Config), Freeze: new(txn.Freeze), Call: new(txn.Call),
	}}})
}

func opInnerField(m *machine) {
	require(len(m.pending) > 0, "itxn_field without itxn_begin")
	f := &txnFields[m.field(txnSettable, 0)]
	last := &m.pending[len(m.pending)-1].Transaction
	f.set(m, draftOf(last), m.pop())
	if c := last.Call; !m.network.Rules.LargePrograms && c != nil {
		require(c.ArgBytes() <= txn.BasicArgBytes, "total application args length too long")
		require(max(len(c.Approval), len(c.Clear)) <= txn.BasicAppBytes, "a program may not exceed 8192 bytes")
		Uint(c.ExtraPages).atMost(txn.BasicExtraPages)
	}
}

func opInnerSubmit(m *machine) {
	txns := m.pending
	if len(txns) > m.innersLeft {
		fail("too many inner transactions %d with %d left", len(txns), m.innersLeft)
	}
	require(len(txns) > 0, "itxn_submit without itxn_begin")
	paid, owed := m.pendingFees(0)
	if paid < owed {
		fail("group fee %d too small (needs %d more): fee too small for its inner transactions",
			paid-m.feeCredit, owed-paid)
	}
	m.feeCredit = paid - owed
	m.usage += usageOf(txns)
	for _, t := range txns {
		succeed(t.Settle())
		callee := m.checkCallee(t.Call)
		m.checkPassedOn(&t.Transaction, callee)
	}
	m.name(txns)
	m.innersLeft -= len(txns)
	inner := m.newGroup(txns, m)
	if m.tracer != nil {
		m.tracer.BeginGroup(inner)
	}
	for i := range txns {
		m.perform(inner, i)
	}
	m.pending = nil
	m.last = len(m.txn.Inner)
	m.txn.Inner = append(m.txn.Inner, txns...)
}

// checkCallee refuses a call, if it is one, that a program may not make, and returns the callee's version.
func (m *machine) checkCallee(c *txn.Call) Version {
	if c == nil {
		return 0
	}
	if c.IsLarge() && !m.network.Rules.LargePrograms {
		fail("%s are %w on this network's rules", txn.LargeCalls, txn.ErrUnsupported)
	}
	if c.SetsPrograms() {
		succeed(CheckVersions(c))
	}
	require(c.App != m.app, "attempt to self-call")
	depth := 0
	for caller := m.caller; caller != nil; caller = caller.caller {
		depth++
		if caller.app == c.App {
			fail("attempt to re-enter %d", c.App)
		}
	}
	if depth >= maxCallDepth {
		fail("appl depth (%d) exceeded", depth)
	}
	program, clear := c.Approval, c.Clear
	if c.App != 0 {
		app := m.existingApp(c.App)
		program, clear = app.Approval, app.Clear
		if c.OnCompletion == txn.ClearState {
			program = clear
		}
	}
	v, _, err := VersionOf(program)
	succeed(err)
	if v < sinceLoops {
		fail("inner app call with version v%d < v%d", v, sinceLoops)
	}
	if clearVersion, _, _ := VersionOf(clear); c.OnCompletion == txn.OptIn && clearVersion < sinceLoops {
		fail("inner app call opt-in with CSP v%d < v%d", clearVersion, sinceLoops)
	}
	return v
}

// name gives inner transactions their group and their IDs. Each keeps only its own bytes.
func (m *machine) name(txns []Txn) {
	first := len(m.txn.Inner)
	var group base.Digest
	if len(txns) > 1 {
		ids := make([]txn.ID, len(txns))
		for i, t := range txns {
			ids[i] = txn.InnerID(m.txn.ID, first+i, t.Encode())
		}
		group = txn.GroupID(ids)
	}
	for i := range txns {
		txns[i].Group = group
		txns[i].Signed = must(txns[i].AsInner(m.txn.ID, first+i))
		m.scan(keptByteScans * len(txns[i].Raw))
	}
}

func (m *machine) perform(inner *Group, i int) {
	t := &inner.Txns[i]
	if m.tracer != nil {
		m.tracer.BeginTxn(t)
	}
	var err error
	if authorizer := cmp.Or(m.ledger.Account(t.Sender).AuthAddr, t.Sender); authorizer != m.appAddress() {
		err = fmt.Errorf("app %d (addr %s) unauthorized %s", m.app, m.appAddress(), authorizer)
	} else if err = m.ledger.Perform(inner, i); err != nil {
		err = fmt.Errorf("inner tx %d failed: %w", i, err)
	}
	if m.tracer != nil {
		m.tracer.EndTxn(err)
	}
	succeed(err)
}
