package eval

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// LeaseKey names a lease.
type LeaseKey struct {
	Sender base.Address
	Lease  txn.Lease
}

type leaseChange struct {
	key LeaseKey
	books.Change[base.Round]
}

func (e *Evaluator) takeLease(t *transaction) error {
	key := LeaseKey{t.Sender, t.Lease}
	before, err := e.source.Lease(key)
	if err != nil {
		return err
	}
	until := max(before, e.delta.Leases[key].After)
	for _, taken := range e.leases {
		if taken.key == key {
			until = taken.After
		}
	}
	if until >= e.draft.Round() {
		return books.Refuse("using an overlapping lease: %s holds it until round %d", t.Sender, until)
	}
	e.leases = append(e.leases, leaseChange{key, books.Change[base.Round]{Before: before, After: t.LastValid}})
	return nil
}
