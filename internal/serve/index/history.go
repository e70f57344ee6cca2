package index

import (
	"context"
	"errors"
	"math"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// historyQuery selects what named an account or moved its money. With Coins it has the transactions of assets too.
type historyQuery struct {
	movement.Holding
	rounds
	after *Place
	limit int
}

func (x *Index) serveHistory(w http.ResponseWriter, r *http.Request) error {
	p, round := &parser{r: r}, web.ParseNumber[base.Round]
	q := &historyQuery{
		Holding: movement.Holding{Account: p.pathAccount(), Asset: param(p, "asset", 0, parseID[base.AssetID])},
		rounds:  rounds{first: param(p, "min-round", 0, round), last: param(p, "max-round", math.MaxUint64, round)},
		after:   param(p, "next", nil, ParsePlace),
		limit:   p.limit(),
	}
	if q.first > q.last {
		p.fail(web.BadParameter("min-round", errors.New("it is after max-round")))
	}
	if p.err != nil {
		return p.err
	}
	page, err := x.history(r.Context(), q)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, page)
}

func (x *Index) history(ctx context.Context, q *historyQuery) (*api.History, error) {
	state := x.ledger.Final()
	if err := x.awaitBriefly(ctx, state.Round()); err != nil {
		return nil, err
	}
	page := &api.History{Events: []api.HistoryEvent{}, First: x.movementsFrom()}
	if q.after != nil && q.after.Round < page.First { // An opening balance would count the earlier pages again.
		return nil, gapError(page.First)
	}
	err := x.read(func(r *reading) error {
		if err := r.addEvents(page, q, state.Round()); err != nil || page.Next != "" || q.first > 0 {
			return err
		}
		return r.addBeginning(page, q, state)
	})
	if x.movementsFrom() != page.First { // Pruning has begun under the search.
		return x.history(ctx, q)
	}
	return page, x.explainPruned(err)
}

func (r *reading) addEvents(page *api.History, q *historyQuery, final base.Round) error {
	var list postings.List = r.ofAccount(q.Account, sent, sentFree, movedCoins, movedUnits, named, rewarded)
	if q.Asset != movement.Coins {
		list = postings.All{list, r.lists.Number(numberKey(ofAsset, q.Asset))}
	}
	span := r.x.span(rounds{first: max(q.first, page.First), last: min(q.last, final)}, true)
	if q.after != nil {
		span = span.After(q.after.posting())
	}
	var last Place
	size := 0
	for at := range r.places(list, span) {
		if len(page.Events) == q.limit || size >= maxPageBytes {
			page.Next = last.String()
			return nil
		}
		last = placeOf(at)
		var event api.HistoryEvent
		e, err := r.entry(last)
		switch {
		case errors.Is(err, store.ErrNotFound):
			event.Movements, err = DescribeReward(r.block, last.Offset)
		case err == nil:
			event = api.HistoryEvent{Transaction: new(describe(&e)), Movements: e.DescribeMovements()}
			size += e.size()
		}
		if err != nil {
			return err
		}
		page.Events = append(page.Events, event)
	}
	return nil
}

// addBeginning adds what the account got in the genesis, or had before the first round that the node has.
func (r *reading) addBeginning(page *api.History, q *historyQuery, state *ledger.State) error {
	add := func(m *Moved) bool {
		page.Events = append(page.Events, api.HistoryEvent{Movements: []api.Movement{describeMovement(m)}})
		return true
	}
	if page.First == 0 {
		return r.movements(&course{selection: selection{account: &q.Account, asset: &q.Asset}}, add)
	}
	before := page.First - 1
	if q.last < before {
		return nil
	}
	units, err := r.balanceAfter(q.Holding, before, state)
	if err != nil || units == 0 {
		return err
	}
	time, err := r.x.timeAfter(before)
	add(openingOf(q.Holding, units, before, time))
	return err
}

// DescribeMovements puts the transaction's as the API does.
func (e *Entry) DescribeMovements() []api.Movement {
	list := make([]api.Movement, len(e.Movements))
	for i, m := range e.Movements {
		at := Cursor{Place: e.Place, Number: uint32(i)}
		list[i] = describeMovement(&Moved{Movement: m, Cursor: at, Time: e.Time, Entry: e})
	}
	return list
}

// DescribeReward does the same for that of a block with so many transactions. Without fees it has none.
func DescribeReward(b *ledger.BlockReader, transactions uint32) ([]api.Movement, error) {
	reward, err := b.Reward()
	if reward == nil {
		return []api.Movement{}, err
	}
	at := Cursor{Place: Place{Round: b.Header.Round, Offset: transactions}}
	return []api.Movement{describeMovement(&Moved{Movement: *reward, Cursor: at, Time: b.Header.Time})}, nil
}
