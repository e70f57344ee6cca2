// Package txn holds transactions in Algorand's public format, so that its
// SDKs work unchanged.
//
// Every value has one encoding, canonical MessagePack, and the decoder accepts nothing else.
// A decoded transaction therefore keeps its bytes: they are hashed, verified, relayed and
// stored as they came, and never encoded again. Only a client may send another encoding, which is
// rewritten before it is decoded. The unit that travels is the Group, whose members apply together
// or not at all; a lone transaction is a group of one.
//
// docs/formats/transactions.md specifies the format.
package txn

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Limits on what the decoder accepts.
const (
	MaxGroupSize = 16
	// MaxNoteBytes is the longest note that the least fee covers, and the longest of rules version 1.
	MaxNoteBytes      = 1024
	MaxLongNoteBytes  = 4096
	MaxGenesisIDBytes = 255
	MaxMultisigKeys   = 255
	// MaxSignedBytes holds a long program with the largest multisig.
	MaxSignedBytes = 63 << 10
	// MaxGroupBytes fits in the smallest block, and holds any group of rules version 1.
	MaxGroupBytes = 464 << 10
)

// Type says what a transaction does.
type Type uint8

// The types that this ledger supports. The zero Type is none of them.
const (
	Pay Type = iota + 1
	KeyReg
	AssetConfig
	AssetTransfer
	AssetFreeze
	AppCall
)

var typeNames = [...]string{
	Pay:           "pay",
	KeyReg:        "keyreg",
	AssetConfig:   "acfg",
	AssetTransfer: "axfer",
	AssetFreeze:   "afrz",
	AppCall:       "appl",
}

// String returns the name that the format uses.
func (t Type) String() string {
	if t >= Pay && int(t) < len(typeNames) {
		return typeNames[t]
	}
	return fmt.Sprintf("type %d", uint8(t))
}

// ParseType returns the type with a name, or the zero Type.
func ParseType(name string) Type {
	for t := Pay; int(t) < len(typeNames); t++ {
		if typeNames[t] == name {
			return t
		}
	}
	return 0
}

// ID names a transaction, whoever signed it.
type ID = base.Digest

// Lease, unless it is zero, excludes its sender's other transactions with the same lease
// until the last valid round of the one that took it.
type Lease [32]byte

// IsZero reports whether l is all zeros, which stands for "none".
func (l Lease) IsZero() bool { return l == Lease{} }

// Transaction is what a sender signs.
type Transaction struct {
	Type                  Type
	Sender                base.Address
	Fee                   base.Amount
	FirstValid, LastValid base.Round
	Note                  []byte
	GenesisID             string
	GenesisHash, Group    base.Digest
	Lease                 Lease
	RekeyTo               base.Address

	// The fields of Pay.
	Receiver base.Address
	Amount   base.Amount
	CloseTo  base.Address

	// Keys is nil unless a field of KeyReg is set. KeyReg without keys goes offline.
	Keys *Registration

	// The fields of the other types. A decoder sets the pointer of the transaction's own type, and no other.
	Transfer Transfer
	Config   *Config
	Freeze   *Freeze
	Call     *Call
}

// Registration holds the keys with which an account takes part in agreement.
type Registration struct {
	VoteKey      sig.PublicKey
	SelectionKey sig.VRFPublicKey
	// StateProofKey and Dilution are carried for the SDKs' sake and have no effect.
	StateProofKey    [64]byte
	First, Last      base.Round
	Dilution         uint64
	NonParticipating bool
}

// Online reports whether r, which may be nil, puts its sender online.
func (r *Registration) Online() bool { return r != nil && r.VoteKey != sig.PublicKey{} }

// Signed is a transaction with its authorization, which may still be missing or partial.
// It comes from a decoder or from Sign. After changing a field, pass it through NewGroup.
type Signed struct {
	Transaction
	Sig      sig.Signature
	Multisig *Multisig
	Logic    *LogicSig
	PQ       *PQSig
	// AuthAddr is the signer's address where that is not the sender's.
	AuthAddr base.Address
	ID       ID
	// Raw is the canonical encoding. The fields that are bytes or text point into it.
	Raw []byte

	// Where in Raw the transaction and its group field start.
	bodyAt, groupAt uint32
}

// Authorizer returns the address whose signature s claims to bear.
func (s *Signed) Authorizer() base.Address {
	if s.AuthAddr.IsZero() {
		return s.Sender
	}
	return s.AuthAddr
}

// Body returns the part of Raw that encodes the Transaction.
func (s *Signed) Body() []byte { return s.Raw[s.bodyAt:] }
