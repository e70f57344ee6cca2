package books

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Account is all that the ledger knows of an address. The zero Account is one that does not exist.
type Account struct {
	Balance base.Amount
	Weight  Weight
	// AuthAddr is who signs for the account, or zero if it signs for itself.
	AuthAddr base.Address
	// Keys is nil while the account is offline. What it points to never changes.
	Keys *genesis.Keys
	// Standing is nil unless the account has registered keys, or voted, under rules with notices.
	// What it points to never changes.
	Standing *Standing
	// Member is set for the members of a permissioned network.
	Member bool
	// NonParticipating is set once the account has given up voting for good.
	NonParticipating bool
}

// IsPlain reports whether a is only a balance and a weight.
func (a *Account) IsPlain() bool {
	return a.Keys == nil && a.Standing == nil && !a.Member && !a.NonParticipating && a.AuthAddr.IsZero()
}

const (
	flagAuth = 1 << iota
	flagKeys
	flagMember
	flagNonParticipating
	flagStanding
	flagWeight
	flagsEnd
)

func flag(bit byte, set bool) byte {
	if set {
		return bit
	}
	return 0
}

// Append encodes a.
func (a *Account) Append(b []byte) []byte {
	flags := flag(flagAuth, !a.AuthAddr.IsZero()) |
		flag(flagKeys, a.Keys != nil) |
		flag(flagMember, a.Member) |
		flag(flagNonParticipating, a.NonParticipating) |
		flag(flagStanding, a.Standing != nil) |
		flag(flagWeight, a.Weight != 0)
	b = append(b, flags)
	b = codec.Append64(b, a.Balance)
	if !a.AuthAddr.IsZero() {
		b = append(b, a.AuthAddr[:]...)
	}
	if a.Keys != nil {
		b = a.Keys.Append(b)
	}
	if a.Standing != nil {
		b = a.Standing.append(b)
	}
	if a.Weight != 0 {
		b = codec.Append32(b, a.Weight)
	}
	return b
}

// ReadAccount decodes what Append wrote.
func ReadAccount(r *codec.Reader) Account {
	flags := r.Byte()
	a := Account{
		Balance:          base.Amount(r.Uint64()),
		Member:           flags&flagMember != 0,
		NonParticipating: flags&flagNonParticipating != 0,
	}
	if flags&flagAuth != 0 {
		r.Fill(a.AuthAddr[:])
	}
	if flags&flagKeys != 0 {
		a.Keys = new(genesis.ReadKeys(r))
	}
	if flags&flagStanding != 0 {
		a.Standing = readStanding(r)
	}
	if flags&flagWeight != 0 {
		a.Weight = Weight(r.Uint32())
	}
	if flags >= flagsEnd || flags&flagWeight != 0 && a.Weight == 0 || flags&flagAuth != 0 && a.AuthAddr.IsZero() {
		r.Fail(errors.New("has flags that no account has"))
	}
	return a
}
