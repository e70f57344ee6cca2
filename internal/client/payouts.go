package client

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Payouts fetches the payments of a payer's series in final rounds first to last, all pages as one.
// Only Allot has this route: any other node's answer is IsNotFound.
func (n *Node) Payouts(
	ctx context.Context, payer base.Address, series txn.Series, first, last base.Round,
) (all api.Payouts, err error) {
	for first <= last {
		path := fmt.Sprintf("/allot/v1/payouts/%s/%s?min-round=%d&max-round=%d", payer, series, first, last)
		var page api.Payouts
		_, err := whileBusy(ctx, func() (err error) {
			page, err = Get[api.Payouts](ctx, n, path)
			return err
		})
		if err != nil {
			return all, err
		}
		if page.Round < first || page.Round > last {
			return all, fmt.Errorf("%s searched up to round %d where rounds %d to %d were asked for: let it catch up",
				n.url, page.Round, first, last)
		}
		all.Payments = append(all.Payments, page.Payments...)
		all.FirstRound, all.Round = max(all.FirstRound, page.FirstRound), page.Round
		first = page.Round + 1
	}
	return all, nil
}
