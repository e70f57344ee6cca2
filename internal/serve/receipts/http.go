// Package receipts makes receipts from a node's store, and serves them.
// Package receipt has their format and their check.
package receipts

import (
	"context"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxAtOnce is small because each receipt takes a whole block.
const maxAtOnce = 2

type service struct {
	ledger *ledger.Ledger
	index  *index.Index
}

// Register adds the route of receipts. The index may be nil.
func Register(router *web.Router, l *ledger.Ledger, x *index.Index) {
	gate := web.NewGate(maxAtOnce, "receipts")
	router.Handle("GET "+receipt.Path+"{txid}?against&round", web.User, gate.Limit(service{l, x}.serve))
}

func (s service) serve(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return err
	}
	round, err := web.QueryValue(r, "round", 0, web.ParseNumber[base.Round])
	if err == nil && round == 0 {
		round, err = s.find(r.Context(), id)
	}
	if err != nil {
		return err
	}
	anchor, err := web.QueryValue(r, "against", max(round, s.ledger.Final().Round()), web.ParseNumber[base.Round])
	if err != nil {
		return err
	} else if anchor < round {
		return web.Errorf(http.StatusBadRequest, "block %d cannot prove a payment of the later block %d", anchor, round)
	}
	made, err := prove(s.ledger.Store(), id, round, anchor)
	if err != nil {
		return serve.BlockError(err)
	}
	return web.WriteJSON(w, api.Receipt{Receipt: made.Encode()})
}

func (s service) find(ctx context.Context, id txn.ID) (base.Round, error) {
	recent, found, err := s.ledger.Confirmed(id)
	switch {
	case found || err != nil:
		return recent.Round, err
	case s.index == nil:
		return 0, web.Errorf(http.StatusNotFound,
			"payment %s is not in the last %d final blocks, and this node has no index: give its round",
			id, ledger.ConfirmedRounds)
	}
	entry, err := s.index.Find(ctx, id)
	return entry.Round, err
}
