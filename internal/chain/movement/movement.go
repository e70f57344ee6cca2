// Package movement is the one record of what happened to balances. The ledger makes a movement wherever it changes
// a balance, headers commit to them, and statements, receipts, the explorer and the feed all read them.
//
// For every account and asset, the movements up to a round add up to the balance after that round.
package movement

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// Kind says why money moved.
type Kind uint8

// The kinds. Their numbers are stored and hashed.
const (
	// Fee leaves a transaction's sender. The block's proposer gets the sum as a Reward.
	Fee Kind = iota + 1
	// Payment is the amount of a payment, or of a transfer of an asset.
	Payment
	// Close is the rest of an account or a holding, which its closing hands over.
	Close
	Clawback
	// Create and Destroy are all the units of an asset.
	Create
	Destroy
	// Reward is the fees of a block, after its last transaction.
	Reward
	Genesis
	// Opening stands for all that a node lacks of an account's earlier history. No block has one.
	Opening
)

var names = []string{
	Fee:      "fee",
	Payment:  "payment",
	Close:    "close",
	Clawback: "clawback",
	Create:   "create",
	Destroy:  "destroy",
	Reward:   "reward",
	Genesis:  "genesis",
	Opening:  "opening",
}

// IsValid reports whether k is one of the kinds.
func (k Kind) IsValid() bool { return k >= Fee && k <= Opening }

func (k Kind) String() string {
	if !k.IsValid() {
		return fmt.Sprintf("kind %d", uint8(k))
	}
	return names[k]
}

// MarshalText implements encoding.TextMarshaler.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *Kind) UnmarshalText(text []byte) error {
	i := slices.Index(names, string(text))
	if i < int(Fee) {
		return fmt.Errorf("%.40q is no kind of movement", text)
	}
	*k = Kind(i)
	return nil
}

// HasFrom is false where money begins. The zero address cannot stand for that, since it may be paid.
func (k Kind) HasFrom() bool { return k != Create && k != Reward && k != Genesis && k != Opening }

// HasTo is false where money ends.
func (k Kind) HasTo() bool { return k != Fee && k != Destroy }

// Coins is the asset of a movement of the network's own money.
const Coins base.AssetID = 0

// Movement is an amount that left one account, reached another, or both.
type Movement struct {
	Kind Kind
	// Inner is 0 for what a client's transaction did itself, and otherwise counts its inner transactions from 1,
	// each before those under it.
	Inner uint32
	Asset base.AssetID
	// Amount is in base units, and never 0.
	Amount   base.Units
	From, To Side
}

// Side is an account, with its balance of the asset just after the movement. It is zero where the kind has none.
type Side struct {
	Account base.Address
	Balance base.Units
}

// Leaves reports whether the movement takes from an account.
func (m *Movement) Leaves(account base.Address) bool {
	return m.Kind.HasFrom() && m.From.Account == account
}

// Reaches reports whether it gives to an account. One from an account to itself both leaves and reaches it.
func (m *Movement) Reaches(account base.Address) bool {
	return m.Kind.HasTo() && m.To.Account == account
}

// Concerns reports whether it does either.
func (m *Movement) Concerns(account base.Address) bool {
	return m.Leaves(account) || m.Reaches(account)
}

// After returns the balance that the movement leaves to an account which it concerns.
func (m *Movement) After(account base.Address) base.Units {
	if m.Reaches(account) {
		return m.To.Balance
	}
	return m.From.Balance
}

// Before returns the balance that such an account had until then.
func (m *Movement) Before(account base.Address) base.Units {
	balance := m.After(account)
	if m.Reaches(account) {
		balance -= m.Amount
	}
	if m.Leaves(account) {
		balance += m.Amount
	}
	return balance
}

// Sides yields the one or two accounts that the movement concerns.
func (m *Movement) Sides(yield func(*Side) bool) {
	if m.Kind.HasFrom() && !yield(&m.From) {
		return
	}
	if m.Kind.HasTo() && !m.Leaves(m.To.Account) {
		yield(&m.To)
	}
}
