package api

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/movement"
)

// Record returns the movement as the ledger has it. It fails unless it has just the sides that its kind has.
func (m *Movement) Record() (movement.Movement, error) {
	out := movement.Movement{Kind: m.Kind, Inner: m.Inner, Asset: m.Asset, Amount: m.Amount}
	hasFrom, hasTo := m.From != nil && m.FromBalance != nil, m.To != nil && m.ToBalance != nil
	if !m.Kind.IsValid() || hasFrom != m.Kind.HasFrom() || hasTo != m.Kind.HasTo() {
		return out, fmt.Errorf("movement %.100q does not have the accounts and balances of a %s", m.Cursor, m.Kind)
	}
	if hasFrom {
		out.From = movement.Side{Account: *m.From, Balance: *m.FromBalance}
	}
	if hasTo {
		out.To = movement.Side{Account: *m.To, Balance: *m.ToBalance}
	}
	return out, nil
}
