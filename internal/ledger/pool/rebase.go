package pool

import (
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// Rebase moves the pool to the head of the preferred branch. It drops the groups that the branch
// holds or makes invalid, and takes back those of the blocks that it leaves. The pool holds on to
// its head, so call this for every new one, also during catch-up.
func (p *Pool) Rebase(head *ledger.State) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if head == p.head {
		return
	}
	branch := head.Branch()
	returned, waiting := p.abandoned(branch), p.pending
	after := sharedRound(p.head, head)
	room := len(returned)
	if p.next != nil {
		room += p.next.Len()
	}
	p.head, p.branch, p.pending, p.bytes = head, branch, make([]*txn.Group, 0, len(returned)+len(waiting)), 0
	if p.next, p.broken = head.Evaluator(room); p.broken != nil {
		return
	}
	// The returned groups come first, since the waiting ones may spend what they bring.
	worked, spare := p.work, allowance(money.MaxGroupWork)
	p.work = make(map[*txn.Group]avm.Work, len(worked))
	readd := func(groups []*txn.Group, after base.Round, spare *allowance) {
		for _, g := range groups {
			p.settle(g, func() error {
				if !g.HasPrograms() {
					return p.next.AddAfter(g, after)
				}
				return spare.add(worked[g], func(limit avm.Work) (avm.Work, error) { return p.addWithin(g, after, limit) })
			})
		}
	}
	readd(returned, 0, new(allowance(head.Agenda().BlockWork())))
	readd(waiting, after, &spare)
	p.known.maxBytes = blockBytes(head)
	p.known.trim(head.Round(), p.isPending)
	if len(returned) > 0 && len(p.pending) > 0 {
		p.signal()
	}
}

// abandoned returns the groups of the pool's blocks that are neither final nor on another branch.
func (p *Pool) abandoned(other []*ledger.State) (groups []*txn.Group) {
	for i, s := range p.branch {
		if !s.IsFinal() && !onBranch(other, s) {
			for _, left := range p.branch[i:] {
				groups = append(groups, left.Block().Payset...)
			}
			break
		}
	}
	return groups
}

func onBranch(branch []*ledger.State, s *ledger.State) bool {
	if len(branch) == 0 || s.Round() < branch[0].Round() {
		return false
	}
	i := uint64(s.Round() - branch[0].Round())
	return i < uint64(len(branch)) && branch[i] == s
}

// settle puts a group back in the queue if add succeeds, and otherwise remembers what became of it.
func (p *Pool) settle(g *txn.Group, add func() error) {
	var err error
	switch {
	case p.head.Has(g): // The usual way out, which is not worth an error's text.
		err = money.ErrReplay
	case p.bytes+len(g.Raw) > p.roomFor(g)+blockBytes(p.head): // A full pool still has room for one dropped block.
		err = ErrFull
	default:
		err = add()
	}
	if err == nil {
		p.enqueue(g)
		return
	}
	p.known.keepAWhile(g, p.head.Round())
	if !errors.Is(err, money.ErrReplay) {
		p.dropped.add(g, err)
	}
}

// Payset returns as many waiting groups as make a valid block on parent.
func (p *Pool) Payset(parent *ledger.State) block.Payset {
	p.mu.Lock()
	// The queue's entries never change: it only grows, and Rebase makes a new one.
	groups, onHead := slices.Clip(p.pending), parent == p.head
	if !onHead {
		groups = append(p.abandoned(parent.Branch()), groups...)
	}
	p.mu.Unlock()
	room := blockRoom{bytes: blockBytes(parent), groups: block.MaxPaysetGroups}
	if onHead {
		for i, g := range groups {
			if !room.holds(g) {
				return slices.Clone(groups[:i])
			}
			room.take(g)
		}
		return slices.Clone(groups)
	}
	e, err := parent.Evaluator(len(groups))
	if err != nil {
		return nil // The store has failed, which its next commit reports.
	}
	var payset block.Payset
	work := parent.Agenda().BlockWork() // Groups that fail use it up too.
	for _, g := range groups {
		if !room.holds(g) || parent.Has(g) || g.HasPrograms() && work <= 0 {
			continue
		}
		spent, err := e.AddWithin(g, 0, work)
		if work -= spent; err == nil {
			payset = append(payset, g)
			room.take(g)
		}
	}
	return payset
}

// blockRoom is what a block can still hold.
type blockRoom struct{ bytes, groups int }

func (r *blockRoom) holds(g *txn.Group) bool {
	return len(g.Raw) <= r.bytes && r.groups > 0
}

func (r *blockRoom) take(g *txn.Group) {
	r.bytes -= len(g.Raw)
	r.groups--
}
