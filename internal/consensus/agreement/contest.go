package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/sortition"
)

// contest is one round on one branch: all that was said about the block that follows parent.
type contest struct {
	parent  *link
	lottery Lottery

	candidates map[base.Digest]*candidate
	proposers  map[base.Address]bool
	heard      sortition.Stake // Of the proposers.
	leader     *candidate      // The one of least priority so far.

	tallies
	value base.Digest // v: the block that this host's votes carry from step 4 on.
}

// hasStakes reports whether the ledger has the balances after a block.
func (m *Machine) hasStakes(l *link) bool { return l.applied || l.Round <= m.committed.Round }

// lotteryAfter returns the lottery of the round that builds on a block. It returns nil until the
// round is open, and the block whose balances weigh it has been applied.
func (m *Machine) lotteryAfter(parent *link) Lottery {
	r := parent.Round + 1
	anchor := parent.ancestor(m.Params.StakeRound(r))
	if !m.opens(parent) || !m.hasStakes(anchor) {
		return nil
	}
	if source := parent.ancestor(m.Params.SeedRound(r)); source.Round == m.Params.SeedRound(r) {
		return m.Ledger.Lottery(r, anchor.Hash, source.Seed)
	}
	return m.Ledger.Lottery(r, anchor.Hash, m.Ledger.Seed(m.Params.SeedRound(r)))
}

// contestOn returns the round that builds on a block, or nil until it has a lottery.
func (m *Machine) contestOn(parent *link) *contest {
	if parent.contest != nil {
		return parent.contest
	}
	lottery := m.lotteryAfter(parent)
	if lottery == nil {
		return nil
	}
	parent.contest = &contest{
		parent: parent, lottery: lottery,
		candidates: map[base.Digest]*candidate{}, proposers: map[base.Address]bool{}, tallies: tallies{},
	}
	if m.restored.Prev == parent.Hash && m.restored.Step >= 4 && m.restored.Step.IsOrdinary() {
		parent.contest.value = m.restored.Value
	}
	if parent.Round+1 == m.round.number {
		m.round.contests = append(m.round.contests, parent.contest)
	}
	return parent.contest
}

// close frees what a round that was left no longer needs. Final votes still count.
func (c *contest) close() {
	for step := range c.tallies {
		if step != base.StepFinal {
			delete(c.tallies, step)
		}
	}
}
