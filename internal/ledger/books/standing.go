package books

import (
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

func (s *Standing) append(b []byte) []byte {
	b = codec.Append64(b, s.Seen)
	b = codec.Append64(b, s.Noticed)
	b = codec.AppendBool(b, s.Suspended)
	b = codec.AppendBool(b, s.Offered != nil)
	if s.Offered != nil {
		b = s.Offered.Append(b)
	}
	return b
}

func readStanding(r *codec.Reader) *Standing {
	s := &Standing{Seen: base.Round(r.Uint64()), Noticed: base.Round(r.Uint64()), Suspended: r.Bool()}
	if r.Bool() {
		s.Offered = new(genesis.ReadKeys(r))
	}
	return s
}
