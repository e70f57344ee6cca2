package receipts

import (
	"context"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// location is where a client's transaction is. inner is not 0 if what was looked for is one under it.
type location struct {
	index.Place
	inner uint32
}

// parseWanted reads the ID of a transaction, and its round or 0.
func parseWanted(r *http.Request) (txn.ID, base.Round, error) {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return id, 0, err
	}
	round, err := web.QueryValue(r, "round", 0, web.ParseNumber[base.Round])
	return id, round, err
}

// find looks in one round, or with 0 wherever the node can.
func (s service) find(ctx context.Context, id txn.ID, round base.Round) (location, error) {
	recent, found, err := s.ledger.Confirmed(id)
	switch {
	case err != nil || found && (round == 0 || round == recent.Round):
		return location{Place: index.Place{Round: recent.Round, Offset: uint32(recent.Index)}}, err
	case round != 0:
		return s.findInBlock(id, round)
	case s.index == nil:
		return location{}, web.Errorf(http.StatusNotFound,
			"no client sent %s in the last %d final blocks, and this node has no index: give its round",
			id, ledger.ConfirmedRounds)
	}
	e, err := s.index.FindOutermost(ctx, id)
	if err != nil {
		return location{}, err
	}
	inner, _ := e.NumberOf(id)
	return location{Place: e.Place, inner: inner}, nil
}

func (s service) findInBlock(id txn.ID, round base.Round) (location, error) {
	b, err := s.ledger.ReadBlock(round)
	if err != nil {
		return location{}, err
	}
	n, err := b.Len()
	if err != nil {
		return location{}, err
	}
	for offset := range n {
		c, err := b.Transaction(offset)
		if err != nil {
			return location{}, err
		}
		e := index.EntryOf(b, &c)
		if inner, found := e.NumberOf(id); found {
			return location{Place: e.Place, inner: inner}, nil
		}
	}
	return location{}, fmt.Errorf("transaction %s in block %d: %w", id, round, store.ErrNotFound)
}
