package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/internal/sim/money"
	"github.com/allot-ledger/allot/sortition"
)

// chain is every block that anyone has made, seen from above. Hosts know only their own part.
type chain struct {
	nodes map[base.Digest]*node
	// finals are the first blocks that any host committed, from round oldest on.
	finals []*node
	oldest base.Round
	// decided is the last block for which any host has had a final certificate, since decidedAt.
	decided   *node
	decidedAt Time
}

// node is a block.
type node struct {
	header    block.Header
	hash      base.Digest
	parent    *node
	payset    money.Payset
	state     money.State
	valid     bool
	certified bool       // Some host has saved a certificate for it.
	tip       *block.Tip // Made when it is first needed.
	held      []holding  // By host.
	next      *contest   // The round that builds on it, once a host has got there.
	// servedFrom is when the adversary starts to hand out the payset, if the block is its own.
	servedFrom Time
}

// holding is what one host has of a block. What is in its memory counts only in the life that it names.
type holding struct {
	received, applied life
	onDisk            bool
}

// contest is one round on one branch.
type contest struct {
	parent  *node
	table   money.Table
	lottery keys.Lottery
	// proposers are all potential leaders, whether they speak or not. The first is the paper's ℓ.
	proposers []proposer
	plot      plot
}

type proposer struct {
	user      keys.User
	priority  sortition.Priority
	malicious bool // When the round began.
}

func (w *world) plantChain(genesis *block.Tip) {
	root := &node{header: genesis.Header, hash: genesis.Hash, tip: genesis, state: w.book.Genesis(), valid: true}
	w.chain = chain{nodes: map[base.Digest]*node{root.hash: root}, finals: []*node{root}, decided: root}
	root.held = make([]holding, w.census.runningHosts())
}

// addBlock records a block whose parent is known.
func (w *world) addBlock(h *block.Header, payset money.Payset) *node {
	hash := h.Hash()
	if n := w.chain.nodes[hash]; n != nil {
		return n
	}
	n := &node{
		header:     *h,
		hash:       hash,
		parent:     w.chain.nodes[h.Prev],
		payset:     payset,
		held:       make([]holding, len(w.hosts)),
		servedFrom: agreement.Never,
	}
	if h.IsEmpty() {
		n.payset.First = n.parent.state.Paid
	}
	n.state, n.valid = w.book.Apply(n.parent.state, n.payset)
	w.attend(n)
	w.chain.nodes[hash] = n
	return n
}

// blockOf returns the block of a header that has been proposed, or is empty.
func (w *world) blockOf(h *block.Header) *node { return w.addBlock(h, money.Payset{}) }

func (n *node) round() base.Round { return n.header.Round }

func (n *node) ancestor(r base.Round) *node {
	for n.round() > r {
		n = n.parent
	}
	return n
}

func (n *node) asTip() *block.Tip {
	if n.tip == nil {
		n.tip = n.parent.asTip().Extend(n.header)
	}
	return n.tip
}

// lottery returns the lottery of round r on the branch of a block no older than the stake that weighs it.
func (w *world) lottery(r base.Round, branch *node, seed block.Seed) keys.Lottery {
	return w.crypto.Lottery(r, seed, w.table(r, branch))
}

// lookback is how many rounds pass before a block's stake table is used.
func (w *world) lookback() base.Round { return w.config.Params.Lookback + w.config.Params.Notice }

func (w *world) table(r base.Round, branch *node) money.Table {
	return money.Table{Book: w.book, State: &branch.ancestor(w.config.Params.StakeRound(r)).state}
}

// lotteryOf is lottery for a round whose seed the branch already holds.
func (w *world) lotteryOf(r base.Round, branch *node) keys.Lottery {
	return w.lottery(r, branch, branch.ancestor(w.config.Params.SeedRound(r)).header.Seed)
}

// contestOn returns the round that builds on a block, and lets the adversary open it if it is new.
func (w *world) contestOn(parent *node) *contest {
	if parent.next != nil {
		return parent.next
	}
	c := &contest{
		parent:  parent,
		table:   w.table(parent.round()+1, parent),
		lottery: w.lotteryOf(parent.round()+1, parent),
	}
	for u := range keys.User(w.census.users()) {
		if seat := c.lottery.Draw(u, base.StepPropose); seat.Weight > 0 {
			c.proposers = append(c.proposers, proposer{u, w.config.Priority(seat), w.adversary.owns(u)})
		}
	}
	slices.SortFunc(c.proposers, func(a, b proposer) int { return slices.Compare(a.priority[:], b.priority[:]) })
	parent.next = c
	w.adversary.open(c)
	return c
}

// contestOf returns the round in which a host cast a ballot. One of overtime names its block, not the parent.
func (w *world) contestOf(b *block.Ballot) *contest {
	n := w.chain.nodes[b.Prev]
	if b.Step.IsOvertime() {
		n = n.parent
	}
	return w.contestOn(n)
}

// pruneEvery is how many final rounds pass between two prunings.
const pruneEvery = 64

// prune forgets what no host can ask about any more, so that a long run needs no more memory than a short one.
func (w *world) prune() {
	settled := w.hosts[0].ledger.durable
	for _, h := range w.hosts {
		settled = min(settled, h.ledger.durable)
	}
	asked := settled.Back(agreement.History + 1)
	for _, h := range w.hosts {
		h.ledger.dropBefore(asked)
	}
	c := &w.chain
	oldest := max(c.oldest, w.config.Params.StakeRound(asked))
	c.finals, c.oldest = slices.Delete(c.finals, 0, int(oldest-c.oldest)), oldest
	c.finals[0].asTip()
	c.finals[0].parent = nil
	for hash, n := range c.nodes {
		if n.round() < asked {
			n.next = nil
		}
		if n.round() < oldest {
			delete(c.nodes, hash)
		}
	}
}
