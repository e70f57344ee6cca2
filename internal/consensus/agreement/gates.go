package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Rule 6: nothing counts under a stake table from a block that is not final. Rule 4 counts the same
// users on every branch, and only a final block's table is the same on every branch.

// mustBeSettled returns the round that must be settled before the one after parent counts.
func mustBeSettled(p genesis.Params, parent *block.Header) base.Round {
	if p.IsGate(parent.Version, parent.Round) {
		return parent.Round
	}
	return p.StakeRound(parent.Round + 1)
}

// opens reports whether this host may count the round after a block, which may be on a branch that lost.
// A settled block that is not final speaks only for its own branch, since a store keeps no other.
func (m *Machine) opens(parent *link) bool {
	l, r := parent, mustBeSettled(m.Params, &parent.Header)
	for !l.settled && l.Round > r && l.parent != nil {
		l = l.parent
	}
	return l.settled || m.isFinal(l) || m.Flaws.NoGates
}

func (m *Machine) isGate(l *link) bool {
	return m.Params.IsGate(l.Version, l.Round) && !m.Flaws.NoGates
}

// waitsAtGate reports whether the next round cannot start until a block of the head's round is settled.
func (m *Machine) waitsAtGate() bool { return m.isGate(m.head) && !m.opens(m.head) }

// isFollowing reports whether this host neither proposes nor votes, because a rival branch could be without gates.
func (m *Machine) isFollowing() bool { return !m.final.Version.HasGates() }
