package batch

import (
	"context"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// CancelNote marks a payment of nothing whose only purpose is its lease.
const CancelNote = "allot:cancel"

// Cancellation returns one transaction for each group that can still be confirmed. Once it is final, the ledger
// refuses that group for the rest of its validity. Their sender is one of the file's.
//
// They are in no group, so that each stands even if another comes too late.
func (t *Tracker) Cancellation(
	ctx context.Context, by base.Address, maxValidity base.Round,
) ([]txn.Transaction, error) {
	params, err := t.node.Params(ctx)
	if err != nil {
		return nil, err
	}
	var txns []txn.Transaction
	for _, g := range t.groups {
		if !g.canBeConfirmed() {
			continue
		}
		c := params.New(txn.Pay, by, 0)
		c.Receiver, c.Note, c.LastValid = by, []byte(CancelNote), g.last
		if c.Lease, err = t.leaseAgainst(g, by); err != nil {
			return nil, err
		}
		if c.LastValid > c.FirstValid+maxValidity {
			return nil, fmt.Errorf("transaction %d is valid until round %d, and no lease lasts that long yet: "+
				"cancel it from round %d on, before it becomes valid", g.at+1, g.last, g.last-maxValidity)
		}
		// Rivals under one lease need it taken once, and for as long as the last of them is valid.
		if i := slices.IndexFunc(txns, func(other txn.Transaction) bool { return other.Lease == c.Lease }); i >= 0 {
			txns[i].LastValid = max(txns[i].LastValid, c.LastValid)
		} else {
			txns = append(txns, c)
		}
	}
	return txns, nil
}

func (t *Tracker) leaseAgainst(g *group, by base.Address) (txn.Lease, error) {
	members := t.file.Txns[g.at : g.at+g.Len()]
	if lease, isPayout := g.CancellingLease(); isPayout && members[0].Sender == by {
		return lease, nil
	}
	for i := range members {
		if members[i].Sender == by && !members[i].Lease.IsZero() {
			return members[i].Lease, nil
		}
	}
	return txn.Lease{}, fmt.Errorf("transaction %d cannot be cancelled, since its group has no lease of %s. "+
		"It expires after round %d; until then only rekeying the account keeps it out", g.at+1, by, g.last)
}
