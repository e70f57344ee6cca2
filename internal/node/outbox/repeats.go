package outbox

import (
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// A client's transaction that is still pending after this long is gossiped again, since gossip may drop it.
	repeatInterval = 2 * time.Second
	// Until a block has had room for them, the transactions may only be waiting their turn. Then
	// repeats would slow a busy network further, so they are kept to fewRepeatedBytes.
	fewRepeatedBytes = 16 << 10
)

// toRepeat waits for two blocks with room, since the first may have been proposed before the transactions came.
func (o *Outbox) toRepeat(aged block.Payset) block.Payset {
	o.mu.Lock()
	defer o.mu.Unlock()
	if passedOver := o.roomy >= 2; passedOver || len(aged) == 0 {
		o.roomy = 0
		return aged
	}
	return firstFew(aged)
}

func firstFew(groups block.Payset) block.Payset {
	return groups[:min(max(fitting(groups, fewRepeatedBytes), 1), len(groups))]
}

func (o *Outbox) stillPending(groups block.Payset) block.Payset {
	return slices.DeleteFunc(groups, func(g *txn.Group) bool { return !o.config.Pool.Has(g) })
}

// echoing has the groups that peers have sent again, oldest first.
type echoing struct{ waiting, passed block.Payset }

// echo notes a pending group that a peer has sent again. Such a repeat does not travel on,
// and flooding may have kept the first copy from the nodes beyond this one.
func (o *Outbox) echo(g *txn.Group) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.echoed[g.Key] {
		o.echoed[g.Key] = true
		o.echoes = append(o.echoes, g)
	}
}

// toPassOn returns a few of the echoes that are still pending a repeat later, each only once.
func (o *Outbox) toPassOn(e *echoing) (due block.Payset) {
	gone := func(g *txn.Group) bool {
		if o.config.Pool.Has(g) {
			return false
		}
		o.mu.Lock()
		defer o.mu.Unlock()
		delete(o.echoed, g.Key)
		return true
	}
	e.waiting, e.passed = slices.DeleteFunc(e.waiting, gone), slices.DeleteFunc(e.passed, gone)
	due = slices.Clone(firstFew(e.waiting))
	e.waiting = append(slices.Delete(e.waiting, 0, len(due)), o.take(&o.echoes)...)
	e.passed = append(e.passed, due...)
	return due
}
