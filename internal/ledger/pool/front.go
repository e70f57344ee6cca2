package pool

import (
	"slices"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// Front is the queue as it was when the pool's lock was last free. The voter reads nothing else of the pool,
// since programs run under that lock.
type Front struct {
	// Head is the block on which the groups are valid.
	Head *ledger.State
	// Len is the number of transactions that wait for a block, and Bytes the size of their groups.
	Len, Bytes int
	// Load is Bytes, or more if the pending work is nearer its limit: the bytes that would leave as little room.
	Load int

	// What these hold never changes: the queue only grows, and a new head makes a new one.
	groups  []*txn.Group
	effects movement.Log
}

// Front never waits.
func (p *Pool) Front() *Front { return p.front.Load() }

// Len returns the number of transactions that wait for a block.
func (p *Pool) Len() int { return p.Front().Len }

// publish is called with the lock held.
func (p *Pool) publish() {
	front := &Front{Head: p.head, Bytes: p.bytes, Load: p.bytes, groups: slices.Clip(p.pending)}
	if p.next != nil {
		front.Len, front.effects = p.next.Len(), p.next.Effects()
	}
	if p.next != nil && len(p.work) > 0 {
		front.Load = max(p.bytes, int(avm.Work(p.room()/2)*p.next.Work()/apps.BlockWork(&p.head.Agenda().Params)))
	}
	p.front.Store(front)
}

// Payset returns as many of the first groups as a block on Head can hold.
func (f *Front) Payset() block.Payset {
	groups := f.groups[:min(len(f.groups), block.MaxPaysetGroups)]
	room := blockBytes(f.Head)
	for i, g := range groups {
		if len(g.Raw) > room {
			return slices.Clone(groups[:i])
		}
		room -= len(g.Raw)
	}
	return slices.Clone(groups)
}

// Propose returns the block on Head that has a header, with its roots filled in, and Payset.
func (f *Front) Propose(h block.Header) *block.Block {
	k := block.New(h, f.Payset())
	k.PaysetRoot, k.EffectsRoot = k.RootOfPayset(), k.RootOfEffects(f.effects)
	return k
}

// Payset moves the pool to parent, and returns the transactions of a block on it.
func (p *Pool) Payset(parent *ledger.State) block.Payset {
	p.Rebase(parent)
	return p.Front().Payset()
}

// Bytes returns the size of the groups that wait for a block.
func (p *Pool) Bytes() int { return p.Front().Bytes }
