package explorer

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxIndexWait is how long a page waits for the index. One that is further behind is shown as it is, and said to be.
const maxIndexWait = time.Second

// afterIndex holds a page back until the index has the last final block, so that its lists agree with its balances.
// Waiting is no work, so it comes before the gate and the budget.
func (e *explorer) afterIndex(page web.HandlerFunc) web.HandlerFunc {
	if e.Index == nil {
		return page
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		ctx, cancel := context.WithTimeout(r.Context(), maxIndexWait)
		defer cancel()
		_, _ = e.Index.Current(ctx, e.Ledger.Final().Round()) // If it gives up, the page names the blocks that it has.
		return page(w, r)
	}
}

// indexed is the span of blocks that the index has.
type indexed struct {
	From base.Round `json:"from"`
	To   base.Round `json:"to"`
}

// indexedOnly returns nil if the index has every block up to a round.
func (e *explorer) indexedOnly(upTo base.Round) *indexed {
	first, last := e.Index.Rounds()
	if first == 0 && last >= upTo {
		return nil
	}
	return &indexed{From: first, To: last}
}

// absent is the 404 for an asset or an application, which does not deny one that may have come and gone unseen.
func (e *explorer) absent(what string, upTo base.Round) error {
	if e.Index == nil {
		return web.Errorf(http.StatusNotFound,
			"There is no %s now. This node has no index of those that are gone.", what)
	}
	if only := e.indexedOnly(upTo); only != nil {
		return web.Errorf(http.StatusNotFound,
			"There is no %s now. The index has only blocks %d to %d, so it may lack one that is gone.",
			what, only.From, only.To)
	}
	return web.Errorf(http.StatusNotFound, "There is no %s.", what)
}

// history is a page of the transactions of an account, an asset or an application.
type history struct {
	// History is nil on a node without an index.
	History     []historyRow `json:"history,omitzero"`
	Next        string       `json:"next,omitempty"`
	IndexedOnly *indexed     `json:"indexed_only,omitempty"`
}

// historyRow has the changes only on an account's page.
type historyRow struct {
	row
	Change      string `json:"change,omitempty"`
	UnitsChange string `json:"units_change,omitempty"`
}

// history lists those transactions, inner ones too, that are wanted, the last first.
// The query's MaxRound is the round whose state the page shows.
func (e *explorer) history(ctx context.Context, q index.Query, wanted func(*index.Entry) bool) (history, error) {
	if e.Index == nil {
		return history{}, nil
	}
	page := history{History: []historyRow{}, IndexedOnly: e.indexedOnly(q.MaxRound)}
	q.NewestFirst, q.Limit = true, pageSize
	found, err := e.Index.Search(ctx, q)
	for i := range found.Entries {
		outer := &found.Entries[i]
		for _, part := range slices.Backward(slices.Collect(outer.All())) {
			if !wanted(part) {
				continue
			}
			r := historyRow{row: e.innerRow(outer, part)}
			if q.Account != nil {
				r.Change, r.UnitsChange = change(part, *q.Account), unitsChange(part, r.Asset, *q.Account)
			}
			page.History = append(page.History, r)
		}
	}
	if found.More {
		page.Next = found.Last.String()
	}
	return page, err
}
