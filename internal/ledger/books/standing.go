package books

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Standing is what the ledger has seen of an account's node.
type Standing struct {
	// Offered are registered keys whose node has yet to show itself. Any former keys vote until it does.
	Offered *genesis.Keys
	// Seen is the last round in which the node led or sent a notice,
	// or else that of a registration while it had no live keys.
	Seen base.Round
	// Noticed is the round of its last notice.
	Noticed base.Round
	// Suspended takes the account's stake out of the vote until its node shows itself again.
	Suspended bool
	// Standby is nil unless the account has one. It then has keys, and none are offered.
	// What it points to never changes.
	Standby *Standby
}

// Standby is a second key of a voter's, which does not vote.
type Standby struct {
	Keys genesis.Keys
	// Claimed is the last round in which it said that the voter's node is silent, or 0.
	Claimed base.Round
	// Takeovers counts those that have followed each other closely, up to the one in LastTakeover.
	Takeovers    uint8
	LastTakeover base.Round
}

// IsClaimed reports whether the voter's node has yet to answer its standby's claim.
func (s *Standing) IsClaimed() bool { return s.Standby != nil && s.Standby.Claimed > s.Seen }

// IsStandby reports whether some keys are those of the account's standby.
func (a *Account) IsStandby(keys genesis.Keys) bool {
	standby := a.StandbyKeys()
	return standby != nil && standby.Vote == keys.Vote && standby.Selection == keys.Selection
}

// StandbyKeys returns those of the account's standby, or nil.
func (a *Account) StandbyKeys() *genesis.Keys {
	if a.Standing == nil || a.Standing.Standby == nil {
		return nil
	}
	return &a.Standing.Standby.Keys
}

// Presence returns a copy of the account's standing, which is zero if it has none.
func (a *Account) Presence() (s Standing) {
	if a.Standing != nil {
		s = *a.Standing
	}
	return s
}

// Suspended reports whether the account's stake is out of the vote because its node is absent.
func (a *Account) Suspended() bool { return a.Standing != nil && a.Standing.Suspended }

// Evicted reports whether a quorum has taken the account's keys away.
// It is suspended too, until it has shown new ones.
func (a *Account) Evicted() bool { return a.Suspended() && a.Keys == nil }

// Registered returns the keys that the account registered last, or nil.
func (a *Account) Registered() *genesis.Keys {
	if a.Standing != nil && a.Standing.Offered != nil {
		return a.Standing.Offered
	}
	return a.Keys
}

// Online reports whether the account has registered keys and is not suspended.
func (a *Account) Online() bool { return a.Registered() != nil && !a.Suspended() }

// What follows the fixed part of a standing.
const (
	nothingFollows = iota
	offerFollows
	standbyFollows
)

func (s *Standing) append(b []byte) []byte {
	b = codec.Append64(b, s.Seen)
	b = codec.Append64(b, s.Noticed)
	b = codec.AppendBool(b, s.Suspended)
	switch {
	case s.Offered != nil:
		return s.Offered.Append(append(b, offerFollows))
	case s.Standby != nil:
		b = s.Standby.Keys.Append(append(b, standbyFollows))
		b = codec.Append64(b, s.Standby.Claimed)
		return codec.Append64(append(b, s.Standby.Takeovers), s.Standby.LastTakeover)
	}
	return append(b, nothingFollows)
}

func readStanding(r *codec.Reader) *Standing {
	s := &Standing{Seen: base.Round(r.Uint64()), Noticed: base.Round(r.Uint64()), Suspended: r.Bool()}
	switch r.Byte() {
	case nothingFollows:
	case offerFollows:
		s.Offered = new(genesis.ReadKeys(r))
	case standbyFollows:
		s.Standby = &Standby{
			Keys:         genesis.ReadKeys(r),
			Claimed:      base.Round(r.Uint64()),
			Takeovers:    r.Byte(),
			LastTakeover: base.Round(r.Uint64()),
		}
	default:
		r.Fail(errors.New("has a standing that no account has"))
	}
	return s
}
