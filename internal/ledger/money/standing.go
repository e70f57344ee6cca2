package money

import (
	"math/bits"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// Standing is what the ledger has seen of an account's node.
type Standing struct {
	// Offered are registered keys whose node has yet to show itself. Any former keys vote until it does.
	Offered *genesis.Keys
	// Seen is the last round in which the node led or sent a notice, or else that of a registration while it had no live keys.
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

// Evicted reports whether a quorum has taken the account's keys away. It is suspended too, until it has shown new ones.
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
	b = codec.AppendBool(codec.Append64(codec.Append64(b, s.Seen), s.Noticed), s.Suspended)
	if b = codec.AppendBool(b, s.Offered != nil); s.Offered != nil {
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

// LargeVoters is the most voters that can each have a large stake: about one seat in every step.
// Only they are suspended, approve changes and sign restarts, which bounds the work of all three.
const LargeVoters = 4000

// LargeStake returns the least stake that is large.
func LargeStake(total sortition.Stake) sortition.Stake {
	return max(1, total/LargeVoters+min(total%LargeVoters, 1))
}

// Quorum returns the least stake that can be expected to reach the threshold.
func Quorum(p genesis.Params, total sortition.Stake) sortition.Stake {
	hi, lo := bits.Mul64(uint64(total), uint64(p.Threshold))
	quorum, rest := bits.Div64(hi, lo, uint64(p.Committee))
	return sortition.Stake(quorum + min(rest, 1))
}

// scale returns n × part / whole, which must fit.
func scale(n base.Round, part, whole sortition.Stake) base.Round {
	hi, lo := bits.Mul64(uint64(n), uint64(part))
	rounds, _ := bits.Div64(hi, lo, uint64(whole))
	return base.Round(rounds)
}
