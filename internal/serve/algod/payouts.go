package algod

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A page of payouts ends with the block in which it reaches either of these.
const (
	payoutsPerPage = 4096
	payoutsTime    = 2 * time.Second
)

// payouts shows a payer whom they have paid under a label, so that no machine of theirs pays a row again.
func (a *service) payouts(w http.ResponseWriter, r *http.Request) error {
	payer, payerErr := web.PathValue(r, "address", base.ParseAddress)
	series, seriesErr := web.PathValue(r, "series", txn.ParseSeries)
	first, firstErr := web.QueryValue(r, "min-round", 0, web.ParseNumber[base.Round])
	last, lastErr := web.QueryValue(r, "max-round", math.MaxUint64, web.ParseNumber[base.Round])
	if err := cmp.Or(payerErr, seriesErr, firstErr, lastErr); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(r.Context(), payoutsTime)
	defer cancel()
	page := api.Payouts{Payments: []api.PayoutPayment{}, Round: min(last, a.Ledger.Final().Round())}
	err := a.Ledger.Payouts(ctx, payer, series, first, page.Round, func(k *block.Block) bool {
		page.Payments = append(page.Payments, api.PayoutsIn(k.Round, k.Payset, payer, series)...)
		if len(page.Payments) < payoutsPerPage && ctx.Err() == nil {
			return true
		}
		page.Round = k.Round
		return false
	})
	if errors.Is(err, ledger.ErrListing) {
		return web.Errorf(http.StatusServiceUnavailable, "%w", err)
	} else if err != nil {
		return err
	}
	page.FirstRound = a.Store.First()
	return web.WriteJSON(w, page)
}
