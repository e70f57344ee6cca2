package movement

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
)

// Holding names a balance: an account's, of an asset or of Coins.
type Holding struct {
	Account base.Address
	Asset   base.AssetID
}

// Tally is what movements add up to.
type Tally map[Holding]base.Units

// Add counts the next movement. It fails if the balances that it states do not follow from those before it.
func (t Tally) Add(m *Movement) error {
	if m.Amount == 0 {
		return fmt.Errorf("a %s moves nothing", m.Kind)
	}
	for side := range m.Sides {
		h := Holding{Account: side.Account, Asset: m.Asset}
		if t[h] != m.Before(side.Account) || side.Balance != m.After(side.Account) {
			return fmt.Errorf("%s had %d of asset %d, which does not fit %+v", h.Account, t[h], h.Asset, *m)
		}
		t[h] = side.Balance
	}
	return nil
}
