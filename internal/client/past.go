package client

import (
	"context"
	"fmt"
	"iter"
	"net/url"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
)

// CoinsAfter fetches an account's balance as it was after a round. One that did not exist had none.
func (x *Indexer) CoinsAfter(ctx context.Context, account base.Address, r base.Round) (base.Amount, error) {
	values := url.Values{"max-round": {fmt.Sprint(r)}, "limit": {"1"}}
	page, err := x.statementPage(ctx, movement.Holding{Account: account}, values)
	if first, isGap := HistoryStart(err); isGap {
		return 0, fmt.Errorf("this node has balances only from round %d on: ask one that keeps all history", first-1)
	} else if err == nil && page.MaxRound < r {
		return 0, fmt.Errorf("round %d is not final yet: the latest is %d", r, page.MaxRound)
	}
	return base.Amount(page.Closing), err
}

// HoldingAfter fetches a holding as it was after a round, and reports whether it existed.
func (x *Indexer) HoldingAfter(
	ctx context.Context, holder base.Address, id base.AssetID, r base.Round,
) (api.Holding, bool, error) {
	values := url.Values{"asset-id": {fmt.Sprint(id)}, "round": {fmt.Sprint(r)}}
	page, err := getPage[api.HoldingPage](ctx, &x.server, "/v2/accounts/"+holder.String()+"/assets", values)
	if err != nil || len(page.Holdings) == 0 {
		return api.Holding{}, false, err
	}
	return page.Holdings[0], true, nil
}

// Holders fetches the first of an asset's holders as they were after a round, or after the latest if that is nil.
// It returns the round, and yields them all as of it, in order. An error is the last thing it yields.
func (x *Indexer) Holders(
	ctx context.Context, id base.AssetID, r *base.Round,
) (base.Round, iter.Seq2[api.Balance, error], error) {
	path, values := fmt.Sprintf("/v2/assets/%d/balances", id), url.Values{"limit": {fmt.Sprint(pageSize)}}
	if r != nil {
		values.Set("round", fmt.Sprint(*r))
	}
	page, err := getPage[api.BalancePage](ctx, &x.server, path, values)
	if err != nil {
		return 0, nil, err
	}
	round := page.Round
	if r != nil {
		round = *r
	}
	values.Set("round", fmt.Sprint(round))
	return round, func(yield func(api.Balance, error) bool) {
		for err == nil {
			for _, b := range page.Balances {
				if !yield(b, nil) {
					return
				}
			}
			if page.Next == "" {
				return
			}
			values.Set("next", page.Next)
			page, err = getPage[api.BalancePage](ctx, &x.server, path, values)
			if err == nil && page.Next == values.Get("next") {
				err = errSamePage
			}
		}
		yield(api.Balance{}, err)
	}, nil
}
