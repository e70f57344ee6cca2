package client

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/statement"
)

// StatementQuery selects the movements of one balance. A nil bound is open, and all others apply.
type StatementQuery struct {
	movement.Holding
	statement.Period
	MinRound, MaxRound *base.Round
}

func (q *StatementQuery) values() url.Values {
	values := url.Values{"asset": {fmt.Sprint(q.Asset)}, "limit": {fmt.Sprint(pageSize)}}
	for name, round := range map[string]*base.Round{"min-round": q.MinRound, "max-round": q.MaxRound} {
		if round != nil {
			values.Set(name, fmt.Sprint(*round))
		}
	}
	for name, instant := range map[string]*time.Time{"from": q.From, "to": q.To} {
		if instant != nil {
			values.Set(name, instant.UTC().Format(time.RFC3339))
		}
	}
	return values
}

// Statement fetches the first page. HistoryStart knows its error if the index lacks a start that q asks for.
func (x *Indexer) Statement(ctx context.Context, q StatementQuery) (*statement.Reader, error) {
	return statement.Open(func(rest *statement.Rest) (*api.Statement, error) {
		values := q.values()
		if rest != nil {
			pinned := StatementQuery{Holding: q.Holding, MinRound: &rest.MinRound, MaxRound: &rest.MaxRound}
			values = pinned.values()
			values.Set("next", rest.After)
		}
		return x.statementPage(ctx, q.Holding, values)
	})
}

func (x *Indexer) statementPage(ctx context.Context, h movement.Holding, values url.Values) (*api.Statement, error) {
	page, err := getBooks[api.Statement](ctx, x, h.Account, "statement", values)
	if err == nil && (page.Account != h.Account || page.Asset != h.Asset) {
		err = fmt.Errorf("the index gave no statement of %s", h.Account)
	}
	return &page, err
}
