package apps

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Limits on the work of programs. BenchmarkWorstBlock measures what a unit can take.
const (
	// MaxGroupWork holds the full budgets of a group's logic signatures and calls, and as much again.
	MaxGroupWork avm.Work = 1_000_000
	// workPerMilli is what a block may do for each millisecond of Λ.
	workPerMilli avm.Work = 2000
)

// BlockWork returns the most work that a block's programs may do.
func BlockWork(p *genesis.Params) avm.Work {
	return max(MaxGroupWork, workPerMilli*avm.Work(p.BlockDelay))
}

// What the ledger charges programs. No charge depends on a cache, since all nodes must count alike.
const (
	callWork  avm.Work = 60
	lookWork  avm.Work = 4   // Each access.
	readWork  avm.Work = 100 // A group's first access to an account or a record.
	writeWork avm.Work = 100 // Its first change to one.

	// A unit also pays for so many bytes.
	readBytes     = 32 // From disk.
	writtenBytes  = 2  // To disk.
	searchedBytes = 16
	copiedBytes   = 128
)

// meter reads and writes a draft for the programs of one group, and charges them for it.
// It keeps its errors for the end, since an avm.Ledger returns none.
type meter struct {
	draft  *books.Draft
	group  *avm.Group
	member txn.ID // The client's transaction that is in hand.
	seen   map[books.Key]access
	epoch  uint32 // Counts members, savepoints, and returns to those.
	// fault is a failed read, and refusal a rule broken where a program could not be told.
	fault, refusal error
}

// access is what the group has done to a record.
type access struct {
	written int    // The most that it has paid for, plus one.
	epoch   uint32 // In which its former value went into the journal.
}

func (m *meter) begin(g *avm.Group) {
	if len(m.seen) > 256 || m.seen == nil {
		m.seen = map[books.Key]access{}
	}
	clear(m.seen)
	*m = meter{draft: m.draft, group: g, seen: m.seen, epoch: 1}
}

func (m *meter) save() books.Savepoint {
	m.epoch++
	return m.draft.Save()
}

func (m *meter) restore(p *books.Savepoint) {
	m.epoch++
	m.draft.Restore(p)
}

// note keeps the first failed read.
func (m *meter) note(err error) {
	if m.fault == nil {
		m.fault = err
	}
}

func (m *meter) chargeRead(key books.Key, size int) {
	m.group.Charge(lookWork)
	if _, seen := m.seen[key]; !seen {
		m.seen[key] = access{}
		m.group.Charge(readWork + avm.Work(size/readBytes))
	}
}

// Record implements books.Records.
func (m *meter) Record(key books.Key) ([]byte, error) {
	value, err := m.draft.Records.Record(key)
	m.chargeRead(key, len(value))
	return value, err
}

func (m *meter) account(address base.Address) books.Account {
	m.chargeRead(books.Key(address[:]), 0)
	a, err := m.draft.Accounts.Peek(address)
	m.note(err)
	return a
}

// write journals a record once in an epoch, or a loop could fill the memory with its former values.
func (m *meter) write(key books.Key, value []byte) {
	place, err := m.draft.Records.Touch(key)
	if err != nil {
		m.note(err)
		return
	}
	a := m.seen[key]
	m.group.Charge(lookWork + avm.Work(len(value)/copiedBytes))
	if a.written == 0 {
		m.group.Charge(writeWork)
	}
	m.group.Charge(avm.Work(max(0, len(value)+1-a.written) / writtenBytes))
	if a.epoch == m.epoch {
		m.draft.Records.SetAgainAt(place, value)
	} else {
		m.draft.Records.SetAt(place, value)
	}
	m.seen[key] = access{written: max(a.written, len(value)+1), epoch: m.epoch}
}

// changeUsage acts for a member of g. A refusal names that member, unless it is an inner one.
func (m *meter) changeUsage(g *avm.Group, account base.Address, change func(*books.Usage)) {
	m.chargeRead(books.UsageKey(account), 0)
	m.group.Charge(10 * lookWork)
	err := m.draft.ChangeUsage(account, change)
	switch {
	case !errors.Is(err, books.ErrRefused):
		m.note(err)
	case g.IsInner():
		m.refusal = err
	default:
		m.refusal = books.Blame(m.member, err)
	}
}
