package receipt

import (
	"context"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/api"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// Path is the route of receipts, to which a payment's ID is added.
const Path = "/allot/v1/receipts/"

// maxAtOnce is small because each receipt takes a whole block.
const maxAtOnce = 2

// Reply is the answer at Path.
type Reply struct {
	Receipt []byte `json:"receipt"`
}

type service struct {
	ledger *ledger.Ledger
	index  *index.Index
}

// Register adds the route of receipts. The index may be nil.
func Register(router *api.Router, l *ledger.Ledger, x *index.Index) {
	router.Handle("GET "+Path+"{txid}", api.User, api.NewGate(maxAtOnce, "receipts").Limit(service{l, x}.serve))
}

func (s service) serve(w http.ResponseWriter, r *http.Request) error {
	id, err := api.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return err
	}
	round, err := api.QueryValue(r, "round", 0, api.ParseNumber[base.Round])
	if err == nil && round == 0 {
		round, err = s.find(r.Context(), id)
	}
	if err != nil {
		return err
	}
	anchor, err := api.QueryValue(r, "against", max(round, s.ledger.Final().Round()), api.ParseNumber[base.Round])
	if err != nil {
		return err
	} else if anchor < round {
		return api.Errorf(http.StatusBadRequest, "block %d cannot prove a payment of the later block %d", anchor, round)
	}
	receipt, err := Make(s.ledger.Store(), id, round, anchor)
	if err != nil {
		return api.BlockError(err)
	}
	return api.WriteJSON(w, Reply{receipt.Encode()})
}

func (s service) find(ctx context.Context, id txn.ID) (base.Round, error) {
	recent, found, err := s.ledger.Confirmed(id)
	switch {
	case found || err != nil:
		return recent.Round, err
	case s.index == nil:
		return 0, api.Errorf(http.StatusNotFound, "payment %s is not in the last %d final blocks, and this node has no index: give its round", id, ledger.ConfirmedRounds)
	}
	entry, err := s.index.Find(ctx, id)
	return entry.Round, err
}
