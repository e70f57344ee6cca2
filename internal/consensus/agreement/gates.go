package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Rule 6: nothing counts under a stake table from a block that is not final. Rule 4 counts the same
// users on every branch, and only a final block's table is the same on every branch.

// Opens reports whether the round after a block may be counted, if its branch is final through the given round.
func Opens(p genesis.Params, parent *block.Header, final base.Round) bool {
	return mustBeFinal(p, parent) <= final
}

// mustBeFinal returns the round that must be final before the one after parent counts.
func mustBeFinal(p genesis.Params, parent *block.Header) base.Round {
	if p.IsGate(parent.Version, parent.Round) {
		return parent.Round
	}
	return p.StakeRound(parent.Round + 1)
}

// opens reports whether this host may count the round after a block, which may be on a branch that lost.
// A final block that is not sure speaks only for its own branch, since a store keeps no other.
func (m *Machine) opens(parent *link) bool {
	l, r := parent, mustBeFinal(m.Params, &parent.Header)
	for !l.settled && l.Round > r && l.parent != nil {
		l = l.parent
	}
	return l.settled || m.sure.follows(l) || m.Flaws.NoGates
}

// isAnchored reports whether the round after the head is weighed by a block that is sure. In a change of rules a final one
// is not enough, since overtime in different rounds may have settled rivals. A host then waits for the head's own final
// certificate, as at a gate. Only one block of a round can have one, so all branches of the next round still share a table.
func (m *Machine) isAnchored(head *link) bool {
	return m.Params.StakeRound(head.Round+1) <= m.sure.Round || m.Flaws.NoGates
}

// waitsAt reports whether this host votes in no later round until a block of the head's round is final.
func (m *Machine) waitsAt(head *link) bool {
	return head != m.final && (!m.isAnchored(head) || m.settles(head))
}

// settles reports whether overtime is how a block that is not final becomes so. Rules without gates
// have overtime only for their own end. A lock on their last block holds nobody who has not approved, as too few may
// have the keys to finalize it. Fork choice keeps the host on that block, which is all that the lock needs.
func (m *Machine) settles(l *link) bool {
	gated := m.Params.IsGate(l.Version, l.Round) && !m.Flaws.NoGates || hasGates(l.Version) && !m.isAnchored(l)
	return gated || m.switchesAfter(l) || l.Version != l.parent.Version
}

func hasGates(v rules.Version) bool { return rules.Of(v).GateSpacing > 0 }
