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

// awaitedState is the key under which a request's context has the state that the index was given time to reach.
type awaitedState struct{}

// afterIndex holds a page back until the index has the last final block, so that its lists agree with its balances.
// Waiting is no work, so it comes before the gate and the budget.
func (e *explorer) afterIndex(page web.HandlerFunc) web.HandlerFunc {
	if e.Index == nil {
		return page
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		ctx, cancel := context.WithTimeout(r.Context(), maxIndexWait)
		defer cancel()
		final := e.Ledger.Final()
		_, _ = e.Index.Current(ctx, final.Round()) // If it gives up, the page names the blocks that it has.
		return page(w, r.WithContext(context.WithValue(r.Context(), awaitedState{}, final)))
	}
}

// isIndexed reports whether there is an index, and it has come as far as a round.
func (e *explorer) isIndexed(r base.Round) bool {
	if e.Index == nil {
		return false
	}
	_, last := e.Index.Rounds()
	return last >= r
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
	History     []row    `json:"history,omitzero"`
	Next        string   `json:"next,omitempty"`
	IndexedOnly *indexed `json:"indexed_only,omitempty"`
}

// history lists those transactions that are wanted, the last first. An inner one has a row of its own unless
// it is under one that has.
func (v *view) history(r *http.Request, q index.Query, wanted func(*part) bool) (page history, err error) {
	if q.After, err = web.QueryValue(r, "next", nil, index.ParsePlace); err != nil || v.Index == nil {
		return page, err
	}
	q.NewestFirst, q.MaxRound, q.Limit = true, v.final.Round(), pageSize
	page = history{History: []row{}, IndexedOnly: v.indexedOnly(q.MaxRound)}
	found, err := v.Index.Search(r.Context(), q)
	for i := range found.Entries {
		var rows []row
		parts := v.partsOf(&found.Entries[i])
		for n := uint32(0); int(n) < len(parts); n++ {
			if p := &parts[n]; wanted(p) {
				rows, n = append(rows, v.row(p)), p.last
			}
		}
		slices.Reverse(rows)
		page.History = append(page.History, rows...)
	}
	if found.More {
		page.Next = found.Last.String()
	}
	return page, err
}
