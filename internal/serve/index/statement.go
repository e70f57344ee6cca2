package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// StatementQuery selects the movements of one balance.
type StatementQuery struct {
	movement.Holding
	// Without a MinRound or From, it begins with the first round that the node has.
	MinRound *base.Round
	MaxRound base.Round
	// From is the first instant, and To the one after the last. Either may be nil.
	From, To *time.Time
	// Counterparty, unless it is nil, leaves out the rows without it. The balances stay the account's.
	Counterparty *base.Address
	NewestFirst  bool
	After        *Cursor
	Limit        int
}

// Statement returns a page of one. Its errors suit a Router.
func (x *Index) Statement(ctx context.Context, q *StatementQuery) (*api.Statement, error) {
	state := x.ledger.Final()
	if err := x.awaitBriefly(ctx, state.Round()); err != nil {
		return nil, err
	}
	first, end, err := x.statementRounds(q, state.Round())
	if err != nil {
		return nil, x.explainPruned(err)
	}
	out := &api.Statement{Account: q.Account, Asset: q.Asset, MinRound: first, MaxRound: end.Back(1)}
	out.First, out.IsBeforeGenesis = x.movementsFrom(), end == 0
	// A period of time is over only once a block is later, whatever the clock says.
	out.HasEnded = end <= state.Round() || q.MaxRound <= state.Round()
	page := newRows(q.Limit)
	err = x.read(func(r *reading) (err error) {
		if first > 0 {
			out.Opening, err = r.balanceAfter(q.Holding, first-1, state)
		}
		out.Closing = out.Opening
		if err != nil || first == end {
			return err
		}
		if out.Closing, err = r.balanceAfter(q.Holding, end-1, state); err != nil {
			return err
		}
		c := &course{
			selection: selection{account: &q.Account, asset: &q.Asset, counterparty: q.Counterparty},
			rounds:    rounds{first: first, last: end - 1},
			backwards: q.NewestFirst,
			after:     q.After,
		}
		// Two accounts may share many transactions that move nothing between them.
		isLate := false
		if q.Counterparty != nil {
			c.meet = func(*Entry) bool {
				isLate = ctx.Err() != nil
				return !isLate
			}
		}
		err = r.movements(c, page.add)
		if isLate {
			return web.Errorf(http.StatusServiceUnavailable,
				"finding the movements with this counterparty took too long: choose a shorter period")
		}
		return err
	})
	out.Rows = page.list
	if page.hasMore {
		out.Next = page.last.String()
	}
	return out, x.explainPruned(err)
}

// statementRounds returns the first round of a statement, and the one after its last. They are equal if it has none.
func (x *Index) statementRounds(q *StatementQuery, final base.Round) (first, end base.Round, err error) {
	kept := rounds{first: x.movementsFrom(), last: final}
	first, end = kept.first, min(q.MaxRound, final)+1
	notBefore := func(t *time.Time) (base.Round, error) {
		return x.firstRound(kept, func(at base.Timestamp) bool { return !at.Time().Before(*t) })
	}
	// Only a kept block that is too early shows that none in the gap is late enough.
	isInGap := func(r base.Round) bool { return kept.first > 0 && r == kept.first }
	reachesGap := q.MinRound != nil && *q.MinRound < kept.first
	if q.From != nil {
		if first, err = notBefore(q.From); err != nil {
			return 0, 0, err
		}
		reachesGap = isInGap(first) && (q.MinRound == nil || reachesGap)
	}
	if q.MinRound != nil {
		first = max(first, *q.MinRound)
	}
	if q.To != nil {
		tooLate, err := notBefore(q.To)
		if err != nil {
			return 0, 0, err
		}
		end, reachesGap = min(end, tooLate), reachesGap || isInGap(tooLate)
	}
	if reachesGap || end < kept.first {
		return 0, 0, gapError(kept.first)
	}
	return min(first, end), end, nil
}

func parseInstant(text string) (time.Time, error) {
	t, err := parseTime(text)
	if err == nil && len(text) == len(time.DateOnly) {
		return t, fmt.Errorf("a day begins by a time zone, so give an instant such as %sT00:00:00+01:00", text)
	}
	return t, err
}

const statementParameters = "asset&min-round&max-round&from&to&counterparty&order&next&limit"

func parseStatementQuery(r *http.Request) (*StatementQuery, error) {
	p, round := &parser{r: r}, web.ParseNumber[base.Round]
	account, asset := p.pathAccount(), param(p, "asset", 0, web.ParseNumber[base.AssetID])
	q := &StatementQuery{
		Holding:      movement.Holding{Account: account, Asset: asset},
		MinRound:     optional(p, "min-round", round),
		MaxRound:     param(p, "max-round", math.MaxUint64, round),
		From:         optional(p, "from", parseInstant),
		To:           optional(p, "to", parseInstant),
		Counterparty: param(p, "counterparty", nil, parseAccount),
		NewestFirst:  param(p, "order", "oldest", web.OneOf("oldest", "newest")) == "newest",
		After:        param(p, "next", nil, ParseCursor),
		Limit:        p.limit(),
	}
	if q.From != nil && q.To != nil && q.To.Before(*q.From) {
		p.fail(web.BadParameter("to", errors.New("it is before from")))
	}
	if *cmp.Or(q.MinRound, new(base.Round)) > q.MaxRound {
		p.fail(web.BadParameter("min-round", errors.New("it is after max-round")))
	}
	return q, p.err
}

func (x *Index) statement(w http.ResponseWriter, r *http.Request) error {
	q, err := parseStatementQuery(r)
	if err != nil {
		return err
	}
	reply, err := x.Statement(r.Context(), q)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, reply)
}
