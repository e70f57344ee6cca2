package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/money"
)

// fork is the two branches of a siege, with its certificates for them. Branch 0 starts with a
// proposed block, and branch 1 with the empty one.
//
// Hosts start each round on the weaker branch, and vote for its proposed block in step 4 without
// hearing the outcome. Then they learn that the other is as long, change to it, and certify its
// empty block. Having voted in step 5 they may cast no final vote, and the branches swap roles.
type fork struct {
	root     *node
	branches [2][]block.Certified
	stronger int  // The branch with the later proposed block, which wins at equal length.
	ripe     bool // It has shown host 0 one branch, and the rest the other,
	parted   bool // and they have gone on.
}

// round returns the first round for which a branch lacks a block.
func (f *fork) round() base.Round {
	return f.root.round() + 1 + base.Round(min(len(f.branches[0]), len(f.branches[1])))
}

// tip returns the last block of a branch.
func (s *siege) tip(branch int) *node {
	if b := s.fork.branches[branch]; len(b) > 0 {
		return s.blockOf(&b[len(b)-1].Header)
	}
	return s.fork.root
}

// branchOf returns the branch of a block above the root.
func (s *siege) branchOf(n *node) int {
	if n.ancestor(s.from).header.IsEmpty() {
		return 1
	}
	return 0
}

// grow adds a certified block to its branch, and sends the hosts to where it needs the next.
func (s *siege) grow(c block.Certified) {
	f, n := &s.fork, s.blockOf(&c.Header)
	i := s.branchOf(n)
	if c.Round != f.round() || n.parent != s.tip(i) {
		return
	}
	f.branches[i] = append(f.branches[i], c)
	if !c.IsEmpty() {
		f.stronger = i
	}
	switch {
	case len(f.branches[0]) == 0:
		s.lift() // The first round has no proposed block to fork over.
	case c.Round == f.round():
		s.show(s.hosts, 1-i)
	default:
		// Once its moves would weigh the next round, host 0 has all the honest votes of branch 0.
		if f.ripe = len(s.exodus(s.tip(0).ancestor(s.config.Params.StakeRound(c.Round+1)), 0)) == 0; f.ripe {
			s.show(s.hosts[:1], 0)
			s.show(s.hosts[1:], 1)
		} else {
			s.show(s.hosts, 1-f.stronger)
		}
		s.reach(c.Round - f.root.round())
	}
}

func (s *siege) show(hosts []*host, branch int) {
	for _, h := range hosts {
		s.tell(h, 0, agreement.Message{Chain: slices.Clip(s.fork.branches[branch])})
	}
}

// part cuts off host 0 when hosts go on from a ripe fork, so that each side makes its own branch
// final. Rule 6 is there so that they never do go on.
func (s *siege) part() {
	s.fork.parted = true
	s.begin(Fault{Kind: AdversarialPartition, For: Duration(siegePatience * s.lambda / 2), Hosts: []int{0}})
}

// moves stands for honest users' transactions that it delays so that each reaches one branch only.
// After a siege the users take their votes back.
func (a *adversary) moves(parent *node) []money.Move {
	switch s := a.siege; {
	case s == nil || parent.round()+1 < s.from:
		return a.homecoming(parent)
	case parent.round() < s.from:
		return s.exodus(parent, 0)
	default:
		return s.exodus(parent, s.branchOf(parent))
	}
}

// exodus returns the moves that a branch still needs after a block. On branch 0 all honest votes
// go to host 0, and on branch 1 those of host 0 leave it.
func (s *siege) exodus(after *node, branch int) (moves []money.Move) {
	for i := range s.book.Estates() {
		to := money.Place{Rotated: s.rotates(i), Paid: !s.rotates(i)}
		if (i == 0) == (branch == 1) && after.state.Place(i) != to {
			moves = append(moves, money.Move{Estate: i, To: to})
		}
	}
	return moves
}

// homecoming returns the moves that undo all others.
func (a *adversary) homecoming(after *node) (moves []money.Move) {
	for i := range a.book.Estates() {
		if after.state.Place(i) != (money.Place{}) {
			moves = append(moves, money.Move{Estate: i})
		}
	}
	return moves
}
