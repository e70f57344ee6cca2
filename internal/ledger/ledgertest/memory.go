package ledgertest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/sortition"
)

// Memory is a eval.Source that is only a chain of deltas, for tests and benchmarks. It never changes, so
// branches share their past. It forgets nothing, and a read may visit every earlier round.
type Memory struct {
	parent    *Memory
	delta     *eval.Delta
	constants books.Constants
}

// NewMemory returns round 0.
func NewMemory(g *genesis.Genesis) *Memory {
	return &Memory{delta: eval.Genesis(g), constants: books.ConstantsOf(g)}
}

// With returns the state after a delta that was evaluated on m.
func (m *Memory) With(d *eval.Delta) *Memory { return &Memory{m, d, m.constants} }

// Round implements eval.Source.
func (m *Memory) Round() base.Round { return m.delta.Round }

// Totals implements eval.Source.
func (m *Memory) Totals() books.Totals { return m.delta.Totals }

// Account implements eval.Source.
func (m *Memory) Account(address base.Address) (books.Account, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Account(address); ok {
			return c.After, nil
		}
	}
	return books.Account{}, nil
}

// Agenda implements eval.Source.
func (m *Memory) Agenda() *governance.Agenda { return m.delta.Agenda.After }

// Voters implements eval.Source.
func (m *Memory) Voters(least sortition.Stake) (voters []base.Address, err error) {
	seen := map[base.Address]bool{}
	for at := m; at != nil; at = at.parent {
		for c := range at.delta.Accounts() {
			if !seen[c.Address] && m.constants.StakeIn(&c.After, m.Round()+m.constants.Horizon) >= least {
				voters = append(voters, c.Address)
			}
			seen[c.Address] = true
		}
	}
	slices.SortFunc(voters, base.Address.Compare)
	return voters, nil
}

// Warm implements eval.Source.
func (m *Memory) Warm([]slots.Hash) {}

// Record implements eval.Source.
func (m *Memory) Record(key books.Key) ([]byte, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Record(key); ok {
			return c.After, nil
		}
	}
	return nil, nil
}

// Describe lists in order the records whose keys start with prefix.
func (m *Memory) Describe(prefix books.Key) (text string) {
	values := map[books.Key][]byte{}
	for ; m != nil; m = m.parent {
		for _, c := range m.delta.Records() {
			if _, later := values[c.Key]; strings.HasPrefix(string(c.Key), string(prefix)) && !later {
				values[c.Key] = c.After
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if len(values[key]) > 0 {
			text += fmt.Sprintf("%x=%x ", key, values[key])
		}
	}
	return text
}

// Lease implements eval.Source.
func (m *Memory) Lease(key eval.LeaseKey) (base.Round, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Leases[key]; ok {
			return c.After, nil
		}
	}
	return 0, nil
}

// Edge implements eval.Source.
func (m *Memory) Edge(r base.Round) (books.Edge, error) {
	for ; m != nil; m = m.parent {
		if c, ok := m.delta.Edges[r]; ok {
			return c.After, nil
		}
	}
	return 0, nil
}

// Holds implements eval.Source.
func (m *Memory) Holds(g *txn.Group, after base.Round) (bool, error) {
	for ; m.Round() > after; m = m.parent {
		if m.delta.Twin(g) != nil {
			return true, nil
		}
	}
	return false, nil
}

// Time implements eval.Source.
func (m *Memory) Time() base.Timestamp { return base.Timestamp(m.Round()) * 1000 }

// NextStake implements eval.Source.
func (m *Memory) NextStake(address base.Address) (stake, total sortition.Stake, err error) {
	lottery := m.Round() + 1
	for m.Round() > lottery.Back(m.constants.Horizon) {
		m = m.parent
	}
	a, err := m.Account(address)
	return m.constants.StakeIn(&a, lottery), m.Totals().Stake, err
}
