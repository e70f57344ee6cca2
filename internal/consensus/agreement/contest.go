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

	tallies map[base.Step]*tally
	value   base.Digest // v: the block that this host's votes carry from step 4 on.
}

// contestOn returns the round that builds on a block. It returns nil while the block
// whose balances weigh that round has not been applied.
func (m *Machine) contestOn(parent *link) *contest {
	if parent.contest != nil {
		return parent.contest
	}
	r := parent.Round + 1
	anchor := parent.ancestor(m.Params.StakeRound(r))
	if !anchor.applied && anchor.Round > m.committed.Round {
		m.recovery.anchor = anchor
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
		candidates: map[base.Digest]*candidate{}, proposers: map[base.Address]bool{}, tallies: map[base.Step]*tally{},
	}
	if m.restored.Prev == parent.Hash && m.restored.Step >= 4 && m.restored.Step != base.StepFinal {
		parent.contest.value = m.restored.Value
	}
	if r == m.round.number {
		m.round.contests = append(m.round.contests, parent.contest)
	}
	return parent.contest
}

// noVotes stands for the tally of a step in which nobody has voted. It is only read.
var noVotes tally

// votesOf returns a step's tally, for reading.
func (c *contest) votesOf(s base.Step) *tally {
	if t := c.tallies[s]; t != nil {
		return t
	}
	return &noVotes
}

// close frees what a round that was left no longer needs. Final votes still count.
func (c *contest) close() {
	for step := range c.tallies {
		if step != base.StepFinal {
			delete(c.tallies, step)
		}
	}
}
