package api

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// PayoutsIn returns a payer's payments of one series among the groups of a round.
func PayoutsIn(round base.Round, groups []*txn.Group, payer base.Address, series txn.Series) (found []PayoutPayment) {
	for _, g := range groups {
		for i := range g.Entries {
			e := &g.Entries[i]
			if own, isPayout := g.Series(e); !isPayout || own != series || e.Sender != payer {
				continue
			}
			t := g.Txn(i)
			found = append(found, PayoutPayment{
				ID:       e.ID,
				Round:    round,
				First:    e.FirstValid,
				Lease:    t.Lease[:],
				Receiver: e.Receiver,
				Asset:    t.Transfer.Asset,
				Amount:   max(e.Amount, base.Amount(e.Units)),
				Note:     t.Note,
			})
		}
	}
	return found
}
