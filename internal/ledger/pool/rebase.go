package pool

import (
	"context"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// MoveTo asks the pool to move to the head of the preferred branch, and does not wait. The pool holds on to
// its head, so call this for every new one, also during catch-up.
func (p *Pool) MoveTo(head *ledger.State) {
	p.goal.Store(head)
	signal(p.toMove)
}

// Moved is signalled when the pool has a new head. It is for one receiver.
func (p *Pool) Moved() <-chan struct{} { return p.moved }

// Run carries out what MoveTo asks for, until ctx ends.
func (p *Pool) Run(ctx context.Context) error {
	for {
		select {
		case <-p.toMove:
			p.catchUp()
			signal(p.moved) // Also if it was there already.
		case <-ctx.Done():
			return nil
		}
	}
}

// Rebase is MoveTo for a caller that waits.
func (p *Pool) Rebase(head *ledger.State) {
	p.goal.Store(head)
	p.catchUp()
}

func (p *Pool) catchUp() {
	p.lock()
	defer p.mu.Unlock()
}

// lock takes the lock, and first makes any move that is due. Otherwise a client who has been told of a block
// could be refused for spending what that block brought.
func (p *Pool) lock() {
	p.mu.Lock()
	if goal := p.goal.Load(); goal != p.head {
		returned := p.rebase(goal)
		p.publish()
		signal(p.moved)
		if returned && len(p.pending) > 0 {
			signal(p.ready)
		}
	}
}

// rebase drops the groups that a branch holds or makes invalid, and takes back those of the blocks that it leaves.
// It reports whether there were any of those.
func (p *Pool) rebase(head *ledger.State) bool {
	p.known.moveTo(head.Round(), blockBytes(head))
	branch := head.Branch()
	returned, waiting := p.abandoned(branch), p.pending
	after := sharedRound(p.head, head)
	room := len(returned)
	if p.next != nil {
		room += p.next.Len()
	}
	p.head, p.branch = head, branch
	p.pending, p.bytes = make([]*txn.Group, 0, len(returned)+len(waiting)), 0
	if p.next, p.broken = head.Evaluator(room); p.broken != nil {
		return false
	}
	// The returned groups come first, since the waiting ones may spend what they bring.
	worked, spare := p.work, allowance(apps.MaxGroupWork)
	p.work = make(map[*txn.Group]avm.Work, len(worked))
	readd := func(groups []*txn.Group, after base.Round, spare *allowance) {
		for _, g := range groups {
			p.settle(g, func() error {
				if !g.HasPrograms() {
					return p.next.AddAfter(g, after)
				}
				return spare.add(worked[g], func(limit avm.Work) (avm.Work, error) {
					return p.addWithin(g, after, limit)
				})
			})
		}
	}
	readd(returned, 0, new(allowance(apps.BlockWork(&head.Agenda().Params))))
	readd(waiting, after, &spare)
	return len(returned) > 0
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
		err = eval.ErrReplay
	case p.bytes+len(g.Raw) > p.roomFor(g)+blockBytes(p.head): // A full pool still has room for one dropped block.
		err = ErrFull
	default:
		err = add()
	}
	if err == nil {
		p.enqueue(g)
		return
	}
	p.known.keepAWhile(g)
	if !errors.Is(err, eval.ErrReplay) {
		p.dropped.add(g, err)
	}
}
