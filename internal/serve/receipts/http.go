// Package receipts tells and proves what a final transaction did, from a node's store and without an index.
// Package receipt has the format of receipts, and their check.
package receipts

import (
	"errors"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// maxReceipts at once is small because each takes a whole block.
	maxReceipts = 2
	// maxMovementReplies at once may each take one too, but seldom do.
	maxMovementReplies = 4
)

type service struct {
	ledger *ledger.Ledger
	index  *index.Index
}

// Register adds the routes of receipts and of movements. The index may be nil.
func Register(router *web.Router, l *ledger.Ledger, x *index.Index) {
	s := service{ledger: l, index: x}
	receipts, movements := web.NewGate(maxReceipts, "receipts"), web.NewPatientGate(maxMovementReplies, "movements")
	router.Handle("GET "+receipt.Path+"{txid}?against&round", web.User, receipts.Limit(s.receipt))
	router.Handle("GET /allot/v1/transactions/{txid}/movements?round", web.User, movements.Limit(s.ofTransaction))
	router.Handle("GET /allot/v1/blocks/{round}/movements?next", web.User, movements.Limit(s.ofBlock))
}

func (s service) receipt(w http.ResponseWriter, r *http.Request) error {
	id, round, err := parseWanted(r)
	if err != nil {
		return err
	}
	anchor, err := web.QueryValue(r, "against", 0, web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	found, err := s.find(r.Context(), id, round)
	switch {
	case err != nil:
		return explain(err)
	case !r.URL.Query().Has("against"):
		anchor = max(found.Round, s.ledger.Final().Round())
	case anchor < found.Round:
		return web.Errorf(http.StatusBadRequest,
			"block %d cannot prove a payment of the later block %d", anchor, found.Round)
	}
	made, err := prove(s.ledger, found.Place, anchor)
	if err != nil {
		return explain(err)
	}
	return web.WriteJSON(w, api.Receipt{Receipt: made.Encode(), Inner: found.inner})
}

// explain gives a status to what the node lacks.
func explain(err error) error {
	if errors.Is(err, ledger.ErrNoMovements) {
		return web.Errorf(http.StatusNotFound, "%w", err)
	}
	return serve.BlockError(err)
}
