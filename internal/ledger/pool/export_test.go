package pool

import (
	"slices"

	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Groups returns the groups that wait for a block, oldest first. The slice is shared: do not change it.
func (p *Pool) Groups() []*txn.Group {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clip(p.pending)
}
