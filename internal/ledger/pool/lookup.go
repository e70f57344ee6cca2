package pool

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
)

// Status is what has become of a transaction. Txn is always set. Round is 0 unless the transaction is final.
type Status struct {
	ledger.Confirmation
	// Dropped is why the transaction left the pool without a block, or nil.
	Dropped error
}

// Lookup finds a transaction that is pending, in a block of the preferred branch, final, or lately
// dropped. It asks the ledger too, so a transaction on its way to a final block is never missed.
func (p *Pool) Lookup(id txn.ID) (status Status, found bool, err error) {
	p.lock()
	g := p.pendingGroup(id)
	gone, wasDropped := p.dropped.get(id)
	p.mu.Unlock()
	if status.Confirmation, found, err = p.ledger.Confirmed(id); found || err != nil {
		return status, found, err
	}
	status = Status{}
	if g != nil {
		status.Txn = g.Txn(g.Index(id))
	} else if wasDropped {
		status.Dropped = gone.cause
		status.Txn, err = txn.DecodeSigned([]byte(gone.raw))
	}
	return status, status.Txn != nil, err
}

// Pending returns the bytes of the oldest transactions that are not final yet, at most limit unless that is 0,
// and the number of them all. Unless address is zero, only the transactions from or to it count.
func (p *Pool) Pending(limit int, address base.Address) (transactions [][]byte, total int) {
	p.lock()
	branch, waiting := p.branch, p.pending
	p.mu.Unlock()
	take := func(groups []*txn.Group) {
		for _, g := range groups {
			for i := range g.Entries {
				s := &g.Entries[i]
				if !address.IsZero() && s.Sender != address && s.Receiver != address && g.Terms(s).CloseTo != address {
					continue
				}
				total++
				if limit == 0 || total <= limit {
					transactions = append(transactions, g.RawOf(i))
				}
			}
		}
	}
	for _, s := range branch {
		if !s.IsFinal() {
			take(s.Block().Payset)
		}
	}
	take(waiting)
	return transactions, total
}

// Has reports whether these very bytes wait for a block.
func (p *Pool) Has(g *txn.Group) bool {
	p.lock()
	defer p.mu.Unlock()
	return p.isPending(g)
}

// Waiting returns the groups that wait for a block, oldest first. They must not be changed.
func (p *Pool) Waiting() []*txn.Group {
	p.lock()
	defer p.mu.Unlock()
	return slices.Clip(p.pending)
}
