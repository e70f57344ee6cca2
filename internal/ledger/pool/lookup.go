package pool

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
)

// Status is what has become of a payment. Txn is always set. Round is 0 unless the payment is final.
type Status struct {
	ledger.Confirmation
	// Dropped is why the payment left the pool without a block, or nil.
	Dropped error
}

// Lookup finds a payment that is pending, in a block of the preferred branch, final, or lately
// dropped. It asks the ledger too, so a payment on its way to a final block is never missed.
func (p *Pool) Lookup(id txn.ID) (status Status, found bool, err error) {
	p.mu.Lock()
	var g *txn.Group
	if p.next != nil {
		g = p.next.Group(id)
	}
	for i := 0; g == nil && i < len(p.branch); i++ {
		g = p.branch[i].Group(id)
	}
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

// Len returns the number of payments that wait for a block.
func (p *Pool) Len() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.next == nil {
		return 0
	}
	return p.next.Len()
}

// Bytes returns the size of the groups that wait for a block.
func (p *Pool) Bytes() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.bytes
}

// Pending returns the bytes of the oldest payments that are not final yet, at most limit unless that is 0,
// and the number of them all. Unless address is zero, only the payments from or to it count.
func (p *Pool) Pending(limit int, address base.Address) (payments [][]byte, total int) {
	p.mu.Lock()
	branch, waiting := p.branch, p.pending
	p.mu.Unlock()
	take := func(groups []*txn.Group) {
		for _, g := range groups {
			for i := range g.Entries {
				s := &g.Entries[i]
				if !address.IsZero() && s.Sender != address && s.Receiver != address && g.Terms(s).CloseTo != address {
					continue
				}
				if total++; limit == 0 || total <= limit {
					payments = append(payments, g.RawOf(i))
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
	return payments, total
}

// Has reports whether these very bytes wait for a block.
func (p *Pool) Has(g *txn.Group) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.isPending(g)
}

// Find returns a verified group that is pending, or was lately refused or put in a block; or nil.
func (p *Pool) Find(short ShortID) *txn.Group {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.known.groups[short]
}

// FindAll is Find for each of a proposal's short IDs.
func (p *Pool) FindAll(shorts []ShortID) []*txn.Group {
	groups := make([]*txn.Group, len(shorts))
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, short := range shorts {
		groups[i] = p.known.groups[short]
	}
	return groups
}

// Waiting returns the groups that wait for a block, oldest first. They must not be changed.
func (p *Pool) Waiting() []*txn.Group {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clip(p.pending)
}
