package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// History is the number of committed blocks kept, so that a rival's final certificate can be verified.
const History base.Round = 32

// link is a certified block in the tree of branches.
type link struct {
	*block.Tip
	parent      *link
	children    []*link
	certificate block.Certificate
	priority    sortition.Priority
	settled     bool     // Its certificate is of final votes, or ended overtime.
	applied     bool     // The ledger has the state after it.
	contest     *contest // The round that builds on it, once there is one.
}

func (l *link) certified() block.Certified {
	return block.Certified{Header: l.Header, Certificate: l.certificate}
}

// rank returns the last round of overtime in which l is known to have been locked, or 0.
func (l *link) rank() base.Overtime { return rankOf(l.certificate) }

func rankOf(c block.Certificate) base.Overtime {
	if n, phase := c.Step().Overtime(); phase == base.Lock {
		return n
	}
	return 0
}

// ancestor returns the block of round r on l's branch, or the nearest that is kept.
func (l *link) ancestor(r base.Round) *link {
	for l.Round > r && l.parent != nil {
		l = l.parent
	}
	return l
}

// lastApplied returns the last applied block of l's branch, and the block after it if there is one.
func (l *link) lastApplied() (applied, missing *link) {
	for applied = l; !applied.applied; applied = applied.parent {
		missing = applied
	}
	return applied, missing
}

func (l *link) follows(earlier *link) bool { return l.ancestor(earlier.Round) == earlier }

// beats is the paper's fork choice: the longest, then the last to have a proposed block, then
// that block's least priority, then its least hash. What overtime has settled comes first in its round,
// and then the later lock.
func (l *link) beats(rival *link) bool {
	if l.Round != rival.Round {
		return l.Round > rival.Round
	}
	if l.settled != rival.settled {
		return l.settled
	}
	if l.rank() != rival.rank() {
		return l.rank() > rival.rank()
	}
	// Two empty blocks have one parent only at a stored switch. Their hashes then decide.
	for l.parent != rival.parent && l.IsEmpty() && rival.IsEmpty() {
		l, rival = l.parent, rival.parent
	}
	switch {
	case l.IsEmpty() != rival.IsEmpty():
		return rival.IsEmpty()
	case l.priority != rival.priority:
		return l.priority.Less(rival.priority)
	}
	return l.Hash.Compare(rival.Hash) < 0
}

// best returns the preferred block among l and its descendants.
func (l *link) best() *link {
	best := l
	for _, child := range l.children {
		if b := child.best(); b.beats(best) {
			best = b
		}
	}
	return best
}

// tree holds the certified blocks. Each of root, committed, final and head follows the one before.
type tree struct {
	links                        map[base.Digest]*link
	root, committed, final, head *link
	announced                    *link // The last one named by Head.
}

func newTree(final *block.Tip) tree {
	l := &link{Tip: final, applied: true}
	return tree{links: map[base.Digest]*link{l.Hash: l}, root: l, committed: l, final: l, head: l}
}

func (t *tree) isFinal(l *link) bool { return t.final.follows(l) }

func (t *tree) add(l *link) {
	t.links[l.Hash] = l
	l.parent.children = append(l.parent.children, l)
	t.consider(l)
}

// consider makes l the head if it is preferred.
func (t *tree) consider(l *link) {
	if l.follows(t.final) && l.beats(t.head) {
		t.head = l
	}
}

// finalize makes l, which follows the final block, and its ancestors final.
func (t *tree) finalize(l *link) {
	t.final = l
	if !t.head.follows(l) {
		t.head = l.best()
	}
}

// prune drops what is older than History, with the branches that left from there.
func (t *tree) prune() {
	for t.committed.Round-t.root.Round > History {
		keep := t.committed.ancestor(t.root.Round + 1)
		t.drop(t.root, keep)
		t.root, keep.parent = keep, nil
	}
}

func (t *tree) drop(l, except *link) {
	delete(t.links, l.Hash)
	for _, child := range l.children {
		if child != except {
			t.drop(child, except)
		}
	}
}
