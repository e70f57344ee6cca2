package avm

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// source says which transactions an opcode reads.
type source bool

const (
	ownGroup  source = false
	lastInner source = true
)

// operand says where an opcode finds the number of a transaction, or of an item in a list.
type operand uint8

const (
	implied operand = iota
	inProgram
	onStack
)

// txnReader makes one of the sixteen opcodes that read a transaction's field.
func txnReader(from source, which, item operand) func(*machine) {
	fieldAt, set := 0, txnArrays
	if which == inProgram {
		fieldAt = 1
	}
	if item == implied {
		set = txnScalars
	}
	return func(m *machine) {
		f := &txnFields[m.field(set, fieldAt)]
		txns, own := m.Txns, m.member
		if from == lastInner {
			txns = m.txn.Inner[m.last:]
			own = len(txns) - 1
			require(own >= 0, "no inner transaction available")
			if m.version < sinceInnerCalls && (f.name == "GroupIndex" || f.name == "TxID") {
				fail("illegal field for inner transaction %s", f.name)
			}
		}
		index := m.operand(item, fieldAt+1, 0)
		member := m.operand(which, 0, own)
		if member >= uint64(len(txns)) {
			fail("txn index %d, len(group) is %d", member, len(txns))
		}
		if f.effect && from == ownGroup {
			m.requireEffects(f, int(member))
		}
		t := &txns[member]
		s := subject{draft: draftOf(&t.Transaction), Effects: &t.Effects, m: m, signed: t.Signed, member: int(member)}
		if from == lastInner && which == implied {
			s.member = 0 // On Algorand, only gitxn tells a place in the group.
		}
		if item == implied {
			m.push(f.get(s))
			return
		}
		if index >= uint64(f.count(s)) {
			fail("invalid %s index %d", f.name, index)
		}
		m.push(f.item(s, int(index)))
	}
}

func (m *machine) operand(o operand, immediate, otherwise int) uint64 {
	switch o {
	case inProgram:
		return m.immediate(immediate)
	case onStack:
		return m.popUint()
	}
	return uint64(otherwise)
}

func (m *machine) requireEffects(f *txnField, member int) {
	switch {
	case m.mode == Signature:
		fail("txn[%s] not allowed in current mode", f.name)
	case m.version < sinceInnerCalls:
		fail("Unable to obtain effects from top-level transactions")
	case member >= m.member:
		fail("txn effects can only be read from past txns %d %d", member, m.member)
	}
}

func argument(m *machine, i uint64) Value {
	args := m.txn.Logic.Args
	if i >= uint64(len(args)) {
		fail("cannot load arg[%d] of %d", i, len(args))
	}
	return Bytes(args[i])
}

// earlier returns a member that ran before this one.
func (m *machine) earlier(i uint64, what string) *Txn {
	switch {
	case i >= uint64(len(m.Txns)):
		fail("%s lookup TxnGroup[%d] but it only has %d", m.op.name, i, len(m.Txns))
	case i >= uint64(m.member):
		fail("%s can't get %s of txn with index %d, which has not run yet", m.op.name, what, i)
	}
	return &m.Txns[i]
}

func createdID(m *machine, i uint64) Value {
	t := m.earlier(i, "creatable ID")
	id := cmp.Or(uint64(t.Asset), uint64(t.App))
	if id == 0 {
		fail("%s: the txn at index %d did not create anything", m.op.name, i)
	}
	return Uint(id)
}

func (m *machine) loadEarlier(i, slot uint64) {
	if m.earlier(i, "scratch space").Type != txn.AppCall {
		fail("can't use %s on non-app call txn with index %d", m.op.name, i)
	}
	var left scratch
	if m.scratches != nil {
		left = m.scratches[i]
	}
	m.push(left.at(slot))
}

func opGload(m *machine)   { m.loadEarlier(m.immediate(0), m.immediate(1)) }
func opGloads(m *machine)  { m.loadEarlier(m.popUint(), m.immediate(0)) }
func opGloadss(m *machine) { m.loadEarlier(m.popUints()) }

func opLog(m *machine) {
	calls, size := maxLogs, maxLogBytes
	if m.MoreLogs {
		calls, size = MaxMoreLogs, MaxMoreLogBytes
	}
	if len(m.txn.Logs) >= calls {
		fail("too many log calls in program. up to %d is allowed", calls)
	}
	entry := m.popBytes()
	m.logged += len(entry)
	if m.logged > size {
		fail("program logs too large. %d bytes >  %d bytes limit", m.logged, size)
	}
	m.txn.Logs = append(m.txn.Logs, m.keep(entry))
}

// keep copies bytes that outlive the program, so that a few of them hold no long string in memory.
func (m *machine) keep(b []byte) []byte {
	m.scan(keptByteScans * len(b))
	return m.clone(b)
}

// keptByteScans prices a byte that is stored with the block.
const keptByteScans = scansPerWork / 2
