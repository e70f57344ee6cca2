package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

// A block is sure, and may be committed, once it or a descendant has a final certificate that rules out every rival.
// Overtime does so only at a gate of every branch, where all wait. In a change of rules those who did not
// approve go on, and the next round's stake table could give them the threshold.

// bindsAll reports whether a final certificate of round r makes its block sure. It takes the version
// of an ancestor that all branches share: the one that weighs the round, or a later one that is sure.
func bindsAll(p genesis.Params, shared rules.Version, r base.Round, final block.Certificate) bool {
	return !final.Step().IsOvertime() || p.IsGate(shared, r)
}

// confirms reports whether a certificate of l would make it sure.
func (m *Machine) confirms(l *link, c block.Certificate) bool {
	if !m.finalizes(c) {
		return false
	}
	shared := l.parent
	for shared.Round > m.Params.StakeRound(l.Round) && !m.sure.follows(shared) {
		shared = shared.parent
	}
	return bindsAll(m.Params, shared.Version, l.Round, c)
}

func (m *Machine) finalizes(c block.Certificate) bool {
	return c.IsFinal(m.Params) || m.Flaws.CertificatesAreFinal && len(c) > 0
}

// Progress is what the certificates of one chain prove, for whoever verifies it without a Machine.
type Progress struct {
	Final, Sure base.Round
	// The last change of rules: the first round of the new version, and the version before.
	switched base.Round
	former   rules.Version
}

// ProgressFrom starts after a block that is sure.
func ProgressFrom(sure base.Round) Progress { return Progress{Final: sure, Sure: sure} }

// Add takes the next header, which has been verified.
func (g *Progress) Add(p genesis.Params, parent *block.Header, c *block.Certified) {
	if c.Version != parent.Version {
		g.switched, g.former = c.Round, parent.Version
	}
	if !c.Certificate.IsFinal(p) {
		return
	}
	shared := c.Version
	if max(p.StakeRound(c.Round), g.Sure) < g.switched {
		shared = g.former
	}
	if g.Final = c.Round; bindsAll(p, shared, c.Round, c.Certificate) {
		g.Sure = c.Round
	}
}
