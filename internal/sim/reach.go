package sim

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// Reach is how far from finality a run got. It counts only what honest hosts held and did.
type Reach struct {
	// DeepestFork is the sum of the next two: the rounds in which both branches had a certified
	// block, and the rounds of overtime that began before any host could tell which had won.
	DeepestFork  base.Round    `json:"deepest_fork"`
	ForkBlocks   base.Round    `json:"deepest_fork_blocks"`
	ForkOvertime base.Overtime `json:"deepest_fork_overtime"`
	// MostForkBlocks is the most rounds of blocks in any fork, deepest or not.
	MostForkBlocks base.Round `json:"most_fork_blocks"`
	// LongestUndecided is the most certified blocks above the last final one, plus rounds of overtime.
	LongestUndecided base.Round `json:"longest_without_finality"`
	// LongestWait is the longest time in which no host had a new final certificate.
	LongestWait Time `json:"longest_without_finality_ns"`
}

// Extend makes r cover another reach too.
func (r *Reach) Extend(other Reach) {
	if other.DeepestFork > r.DeepestFork {
		r.DeepestFork, r.ForkBlocks, r.ForkOvertime = other.DeepestFork, other.ForkBlocks, other.ForkOvertime
	}
	r.MostForkBlocks = max(r.MostForkBlocks, other.MostForkBlocks)
	r.LongestUndecided = max(r.LongestUndecided, other.LongestUndecided)
	r.LongestWait = max(r.LongestWait, other.LongestWait)
}

// recordReach follows a certificate that a host has saved.
func (w *world) recordReach(n *node, c block.Certificate) {
	w.measure(n.round(), 0)
	if c.IsFinal(w.config.Params) && n.round() > w.chain.decided.round() {
		w.recordWait()
		w.chain.decided, w.chain.decidedAt = n, w.now
	}
}

func (w *world) recordWait() { w.result.Extend(Reach{LongestWait: w.now - w.chain.decidedAt}) }

// recordOvertime follows a host's vote. One who is merely late to hear the outcome adds nothing.
func (w *world) recordOvertime(slot base.Slot) {
	if n, _ := slot.Step.Overtime(); n > 0 && slot.Round > w.chain.decided.round() {
		w.measure(slot.Round, n)
	}
}

func (w *world) measure(r base.Round, overtime base.Overtime) {
	reach := Reach{LongestUndecided: r.Back(w.chain.decided.round()) + base.Round(overtime)}
	if blocks := w.forkDepth(r); blocks > 0 {
		reach.DeepestFork, reach.ForkBlocks, reach.ForkOvertime = blocks+base.Round(overtime), blocks, overtime
		reach.MostForkBlocks = blocks
	}
	w.result.Extend(reach)
}

// forkDepth returns for how many rounds the certified blocks of round r have had no common ancestor.
func (w *world) forkDepth(r base.Round) (depth base.Round) {
	blocks := w.record(r).Blocks
	for i := 1; i < len(blocks); i++ {
		first, rival := w.chain.nodes[blocks[0].Hash], w.chain.nodes[blocks[i].Hash]
		for a, b := first, rival; a != b && a != nil && b != nil; a, b = a.parent, b.parent {
			depth = max(depth, r-a.round()+1)
		}
	}
	return depth
}
