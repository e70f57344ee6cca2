package pool

import "github.com/allot-ledger/allot/internal/chain/txn"

// PendingGroup returns the group of a transaction that waits in the pool or in a block that is not final, or nil.
func (p *Pool) PendingGroup(id txn.ID) *txn.Group {
	p.lock()
	defer p.mu.Unlock()
	return p.pendingGroup(id)
}

// pendingGroup needs the lock.
func (p *Pool) pendingGroup(id txn.ID) (g *txn.Group) {
	if p.next != nil {
		g = p.next.Group(id)
	}
	for i := 0; g == nil && i < len(p.branch); i++ {
		g = p.branch[i].Group(id)
	}
	return g
}
