package agreement

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// A final certificate proves its block's ancestors too, so stores keep only those of gates. Up to the next gate every
// stake table is from a final block. The seeds are not proven until the end, so a forger can choose among those of
// their own proposals, but that only gives more tries at a threshold made of malicious voters alone.

// VerifyStored is Verify for a header that may come without a certificate.
// Such a one proves nothing until a later one is final.
func VerifyStored(p genesis.Params, lottery Lottery, parent *block.Tip, c *block.Certified) (Seat, error) {
	if len(c.Certificate) > 0 {
		return Verify(p, lottery, parent, c)
	}
	h := &c.Header
	if isSwitch(&parent.Header, h) || !p.IsCovered(h.Version, h.Round) {
		return Seat{}, fmt.Errorf("round %d: the block has no certificate", h.Round)
	}
	seat, err := verifyHeader(lottery, parent, h)
	if err != nil {
		return Seat{}, fmt.Errorf("round %d: %w", h.Round, err)
	}
	return seat, nil
}

// receiveCovered takes the headers at the front of a chain that have no certificate, and the final one
// that covers them: all or none. It returns how many it took.
func (m *Machine) receiveCovered(from Peer, parent *link, chain []block.Certified) int {
	n := slices.IndexFunc(chain, func(c block.Certified) bool { return len(c.Certificate) > 0 })
	if n < 0 || !chain[n].Certificate.IsFinal(m.Params) {
		m.do(Reject{from, fmt.Errorf("round %d: no final certificate covers the block", chain[0].Round)})
		return 0
	}
	// The last lottery is the last to be known, and waiting for it first spares verifying the others again and again.
	if r := m.Params.StakeRound(parent.Round + base.Round(n) + 1); r <= parent.Round &&
		!m.hasStakes(parent.ancestor(r)) {
		m.held.holdChain(from, chain)
		return 0
	}
	links := make([]*link, n+1)
	for i := range links {
		c, lottery := &chain[i], m.lotteryAfter(parent)
		if lottery == nil {
			m.do(Reject{from, fmt.Errorf("round %d: the block follows a gate that has no certificate", c.Round)})
			return 0
		}
		seat, err := VerifyStored(m.Params, lottery, parent.Tip, c)
		if err != nil {
			m.do(Reject{from, err})
			return 0
		}
		links[i] = &link{Tip: parent.Extend(c.Header), parent: parent, priority: m.Priority(seat)}
		parent = links[i]
	}
	for _, l := range links[:n] {
		m.add(l)
		m.do(Save{l.certified()}) // Or a restart would find no parent for later certificates, and lose their locks.
	}
	m.certify(m.contestOn(links[n-1]), chain[n], links[n].priority)
	return n + 1
}
