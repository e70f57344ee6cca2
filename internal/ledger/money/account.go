// Package money is the rules of money: what a payment may do, and what it changes.
//
// An Evaluator applies groups, in order, on top of a Source, and yields a Delta. It knows no
// disk and no lock, so the ledger and the pool run the same rules.
package money

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/sortition"
)

// The notes with which a permissioned network's authority admits and removes a payment's receiver.
const (
	NoteAdmit  = "allot:admit"
	NoteRemove = "allot:remove"
)

// Account is all that the ledger knows of an address. The zero Account is one that does not exist.
type Account struct {
	Balance base.Amount
	Weight  Weight
	// AuthAddr is who signs for the account, or zero if it signs for itself.
	AuthAddr base.Address
	// Keys is nil while the account is offline. What it points to never changes.
	Keys *genesis.Keys
	// Standing is nil unless the account has registered keys, or voted, under rules with notices. What it points to never changes.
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
	b = append(b, flag(flagAuth, !a.AuthAddr.IsZero())|flag(flagKeys, a.Keys != nil)|
		flag(flagMember, a.Member)|flag(flagNonParticipating, a.NonParticipating)|flag(flagStanding, a.Standing != nil)|flag(flagWeight, a.Weight != 0))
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
	a := Account{Balance: base.Amount(r.Uint64()), Member: flags&flagMember != 0, NonParticipating: flags&flagNonParticipating != 0}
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

// Rules is the part of a genesis that money depends on, and that never changes. The rest is in the Agenda.
type Rules struct {
	Authority base.Address // Zero unless the network is permissioned.
	// Horizon is the number of rounds from a balance to the lotteries that it weighs.
	Horizon base.Round
	// The rest is there for programs to read.
	Protocol    genesis.Protocol
	MaxValidity base.Round
	GenesisHash base.Digest
}

// RulesOf returns a network's rules. It hashes the genesis, so callers keep them.
func RulesOf(g *genesis.Genesis) Rules {
	return Rules{g.Authority, g.Params.Horizon(), g.Params.Protocol, g.Params.MaxValidity, g.Hash()}
}

// Stake returns an account's weight in the rounds that its keys cover.
func (r *Rules) Stake(a *Account) sortition.Stake {
	switch {
	case a.Keys == nil || a.Suspended():
		return 0
	case r.Authority.IsZero():
		return sortition.Stake(a.Balance)
	case a.Member:
		return 1
	}
	return 0
}

// StakeIn returns an account's weight in the lotteries of one round.
func (r *Rules) StakeIn(a *Account, lottery base.Round) sortition.Stake {
	if a.Keys == nil || lottery < a.Keys.First || lottery > a.Keys.Last {
		return 0
	}
	return r.Stake(a)
}

// Totals are the sums over all accounts after a round.
type Totals struct {
	Online base.Amount     // The money of the accounts that are online.
	Stake  sortition.Stake // The stake in the lotteries Horizon rounds later.
}

// Edge is what the total stake gains from one round's lotteries to the next as keys begin and
// end, modulo 2^64. Keeping these sums spares a round from looking at any account.
type Edge uint64

// LeaseKey names a lease.
type LeaseKey struct {
	Sender base.Address
	Lease  txn.Lease
}

// Source is the state after some round.
type Source interface {
	Records
	Round() base.Round
	// Time is that of the round's block.
	Time() base.Timestamp
	Totals() Totals
	// NextStake returns an account's stake in the next round's lotteries, and that of all voters.
	NextStake(base.Address) (stake, total sortition.Stake, err error)
	Agenda() *Agenda
	Account(base.Address) (Account, error)
	// Voters returns, in order, the accounts that have at least the given part of Totals.Stake, and more than none.
	Voters(least sortition.Stake) ([]base.Address, error)
	// Warm is a hint that the accounts with these hashes are wanted next. It may overwrite them.
	Warm([]slots.Hash)
	// Lease returns the last round in which a lease is held, or any past round if it is free.
	Lease(LeaseKey) (base.Round, error)
	// Edge returns the edge between the lotteries of round r−1 and those of r.
	Edge(r base.Round) (Edge, error)
	// Holds reports whether g, which has not expired, is in a block. It may skip the rounds up to after.
	Holds(g *txn.Group, after base.Round) (bool, error)
}
