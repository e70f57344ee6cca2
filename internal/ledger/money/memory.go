package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Memory is a Source that is only a chain of deltas, for tests and benchmarks. It never changes, so
// branches share their past. It forgets nothing, and a read may visit every earlier round.
type Memory struct {
	parent *Memory
	delta  *Delta
}

// NewMemory returns round 0.
func NewMemory(g *genesis.Genesis) *Memory { return &Memory{delta: Genesis(g)} }

// With returns the state after a delta that was evaluated on m.
func (m *Memory) With(d *Delta) *Memory { return &Memory{m, d} }

// Round implements Source.
func (m *Memory) Round() base.Round { return m.delta.Round }

// Totals implements Source.
func (m *Memory) Totals() Totals { return m.delta.Totals }

// Account implements Source.
func (m *Memory) Account(address base.Address) (Account, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Account(address); ok {
			return c.After, nil
		}
	}
	return Account{}, nil
}

// Warm implements Source.
func (m *Memory) Warm([]slots.Hash) {}

// Lease implements Source.
func (m *Memory) Lease(key LeaseKey) (base.Round, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Leases[key]; ok {
			return c.After, nil
		}
	}
	return 0, nil
}

// Edge implements Source.
func (m *Memory) Edge(r base.Round) (Edge, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Edges[r]; ok {
			return c.After, nil
		}
	}
	return 0, nil
}

// Holds implements Source.
func (m *Memory) Holds(g *txn.Group, after base.Round) (bool, error) {
	for ; m.Round() > after; m = m.parent {
		if m.delta.Twin(g) != nil {
			return true, nil
		}
	}
	return false, nil
}
