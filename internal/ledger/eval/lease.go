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

// leaseEnd returns the last round in which a lease is held: as of the round before, and as of now.
func (e *Evaluator) leaseEnd(key LeaseKey) (before, now base.Round, err error) {
	if before, err = e.source.Lease(key); err != nil {
		return 0, 0, err
	}
	now = max(before, e.delta.Leases[key].After)
	for _, taken := range e.leases {
		if taken.key == key {
			now = taken.After
		}
	}
	return before, now, nil
}

func (e *Evaluator) takeLease(t *transaction) error {
	key := LeaseKey{t.Sender, t.Lease}
	before, until, err := e.leaseEnd(key)
	if err != nil {
		return err
	}
	if until >= e.draft.Round() {
		return books.Refuse("using an overlapping lease: %s holds it until round %d", t.Sender, until)
	}
	end := t.LastValid
	if t.group.IsPayoutRow(t.Entry) && e.clerk.Agenda().Rules().Payouts {
		// This outlasts every other payment of the row that was written without knowing of this one.
		end = e.draft.Round() + e.constants.MaxValidity
		if err := e.checkNotCancelled(t); err != nil {
			return err
		}
	}
	e.leases = append(e.leases, leaseChange{key, books.Change[base.Round]{Before: before, After: end}})
	return nil
}

// checkNotCancelled looks at a payout's group once, with its first member.
func (e *Evaluator) checkNotCancelled(t *transaction) error {
	if t.member > 0 {
		return nil
	}
	lease, canBeCancelled := t.group.CancellingLease()
	if !canBeCancelled {
		return nil
	}
	_, until, err := e.leaseEnd(LeaseKey{t.Sender, lease})
	if err == nil && until >= e.draft.Round() {
		return books.Refuse("its group is cancelled: %s holds its ID as a lease until round %d", t.Sender, until)
	}
	return err
}
