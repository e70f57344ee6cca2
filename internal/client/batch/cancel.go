package batch

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// CancelNote marks a payment of nothing whose only purpose is its lease.
const CancelNote = "allot:cancel"

// Cancellation returns one transaction for each group that can still be confirmed. Once it is final, the ledger
// refuses that group for the rest of its validity. Their sender is one of the file's.
//
// They are in no group, so that each stands even if another comes too late.
func (t *Tracker) Cancellation(
	params client.Params, by base.Address, maxValidity base.Round,
) ([]txn.Transaction, error) {
	var txns []txn.Transaction
	places := map[txn.Lease]int{}
	for _, g := range t.groups {
		if !g.canBeConfirmed() {
			continue
		}
		lease, hasLease := t.leaseAgainst(g, by)
		if !hasLease {
			return nil, fmt.Errorf("transaction %d cannot be cancelled, since its group has no lease of %s. "+
				"It expires after round %d; until then only rekeying the account keeps it out", g.at+1, by, g.last)
		}
		if g.last > params.LastRound+maxValidity {
			return nil, fmt.Errorf("transaction %d is valid until round %d, and no lease lasts that long yet: "+
				"cancel it from round %d on", g.at+1, g.last, g.last-maxValidity)
		}
		// Rivals under one lease need it taken once, and for as long as the last of them is valid.
		if _, isTaken := places[lease]; !isTaken {
			c := params.New(txn.Pay, by, 0)
			c.Receiver, c.Note, c.Lease = by, []byte(CancelNote), lease
			places[lease], txns = len(txns), append(txns, c)
		}
		c := &txns[places[lease]]
		c.LastValid = max(c.LastValid, g.last)
	}
	return txns, nil
}

// leaseAgainst returns one by which an account can keep a group out.
func (t *Tracker) leaseAgainst(g *group, by base.Address) (lease txn.Lease, found bool) {
	members := t.file.Txns[g.at : g.at+g.Len()]
	if lease, isPayout := g.CancellingLease(); isPayout && members[0].Sender == by {
		return lease, true
	}
	for i := range members {
		if members[i].Sender == by && !members[i].Lease.IsZero() {
			return members[i].Lease, true
		}
	}
	return txn.Lease{}, false
}
