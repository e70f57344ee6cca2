package keyring

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Selector is the part of a key that finds out where it is selected. It cannot sign, and any goroutine may use it.
type Selector struct {
	Address base.Address
	vote    sig.PublicKey
	key     *sig.VRFKey
}

// Selector returns k's selector.
func (k *Key) Selector() Selector { return Selector{k.Address, k.secrets.Master(), k.selection} }

// Draw returns the credential for a slot and its seat, which is none unless the key is its account's registered one.
func (s Selector) Draw(l *committee.Lottery, slot base.Slot) (sig.VRFProof, agreement.Seat) {
	if registered, ok := l.Keys(s.Address); !ok || registered.Vote != s.vote || registered.Selection != s.key.Public() {
		return sig.VRFProof{}, agreement.Seat{}
	}
	return l.Draw(s.Address, s.key, slot)
}
