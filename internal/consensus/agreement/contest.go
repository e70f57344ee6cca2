package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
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

// contestOn returns the round that builds on a block. It returns nil until the round is open,
// and the block whose balances weigh it has been applied.
func (m *Machine) contestOn(parent *link) *contest {
	if parent.contest != nil {
		return parent.contest
	}
	r := parent.Round + 1
	anchor := parent.ancestor(m.Params.StakeRound(r))
	if !m.opens(parent) || !anchor.applied && anchor.Round > m.committed.Round {
		return nil
	}
	var seed block.Seed
	if source := parent.ancestor(m.Params.SeedRound(r)); source.Round == m.Params.SeedRound(r) {
		seed = source.Seed
	} else {
		seed = m.Ledger.Seed(m.Params.SeedRound(r))
	}
	parent.contest = &contest{
		parent: parent, lottery: m.Ledger.Lottery(r, anchor.Hash, seed),
		candidates: map[base.Digest]*candidate{}, proposers: map[base.Address]bool{}, tallies: tallies{},
	}
	if m.restored.Prev == parent.Hash && m.restored.Step >= 4 && m.restored.Step.IsOrdinary() {
		parent.contest.value = m.restored.Value
	}
	if r == m.round.number {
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
