package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// Some stored chains left rules without gates by a switch: an empty block with the next version, chosen in
// overtime. Their voters also played overtime in the rounds around it, while others could go on without them.
// So a block that overtime has settled opens later rounds on its own branch, but is final only if its round is
// a gate on every branch. No machine votes for a switch, and this file is what it takes to verify one.

// isSwitch reports whether h, a child of parent, leaves rules without gates.
func isSwitch(parent, h *block.Header) bool {
	return h.Version != parent.Version && !parent.Version.HasGates()
}

// bindsAll reports whether a certificate that settles round r makes its block final. It takes the version
// of an ancestor that all branches share: the one that weighs the round, or a later one that is final.
func bindsAll(p genesis.Params, shared rules.Version, r base.Round, c block.Certificate) bool {
	return !c.Step().IsOvertime() || p.IsGate(shared, r)
}

// finalizes reports whether a certificate of l would make it final.
func (m *Machine) finalizes(l *link, c block.Certificate) bool {
	if !m.settles(c) {
		return false
	}
	shared := l.parent
	for shared.Round > m.Params.StakeRound(l.Round) && !m.isFinal(shared) {
		shared = shared.parent
	}
	return bindsAll(m.Params, shared.Version, l.Round, c)
}

// finalizeSettledGate looks again at the settled blocks above the final one.
// Once a switch is final, the gates after it are on every branch.
func (m *Machine) finalizeSettledGate() {
	for l := m.head; l != m.final; l = l.parent {
		if m.finalizes(l, l.certificate) {
			m.finalize(l)
			return
		}
	}
}

// Progress is what the certificates of one chain prove, for whoever verifies it without a Machine.
type Progress struct {
	// Final is the last round that may be committed.
	Final base.Round

	settled  base.Round    // It is ahead of Final only around a switch.
	switched base.Round    // The round of the switch, or 0.
	former   rules.Version // The version before the switch.
}

// ProgressFrom starts after a final block.
func ProgressFrom(final base.Round) Progress { return Progress{Final: final, settled: final} }

// Opens reports whether the round after parent, the last header added, may be counted (rule 6).
func (g *Progress) Opens(p genesis.Params, parent *block.Header) bool {
	return mustBeSettled(p, parent) <= g.settled
}

// Add takes the next header, which has been verified.
func (g *Progress) Add(p genesis.Params, parent *block.Header, c *block.Certified) {
	if isSwitch(parent, &c.Header) {
		g.switched, g.former = c.Round, parent.Version
	}
	if !c.Certificate.IsFinal(p) {
		return
	}
	g.settled = c.Round
	shared := c.Version
	if max(p.StakeRound(c.Round), g.Final) < g.switched {
		shared = g.former
	}
	if bindsAll(p, shared, c.Round, c.Certificate) {
		g.Final = c.Round
	}
}
