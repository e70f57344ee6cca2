package index

import (
	"context"
	"errors"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// findWith looks up a transaction that may have been confirmed just now. Its errors suit a Router.
func (x *Index) findWith(ctx context.Context, id txn.ID, lookUp func(txn.ID) (Entry, error)) (Entry, error) {
	e, err := lookUp(id)
	if errors.Is(err, store.ErrNotFound) {
		if _, err = x.Current(ctx, x.ledger.Final().Tip().Round); err == nil {
			e, err = lookUp(id)
		}
	}
	if errors.Is(err, store.ErrNotFound) {
		err = missing(x.gapEnd(), "no transaction found for transaction id: %s", id)
	}
	return e, err
}

func (x *Index) transaction(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return err
	}
	e, err := x.findWith(r.Context(), id, x.transactionOrPayout)
	if err != nil {
		return err
	}
	_, last := x.Rounds()
	return web.WriteJSON(w, api.TransactionLookup{Transaction: describe(&e), Round: max(last, e.Round)})
}

func (x *Index) transactions(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	s := p.search()
	s.Keep = p.filter(&s)
	if p.err != nil {
		return p.err
	}
	found, err := x.answer(r.Context(), &s)
	if err != nil {
		return err
	}
	reply := api.TransactionPage{
		Transactions: make([]api.IndexedTransaction, len(found.Entries)),
		Round:        found.round,
		Next:         found.token(),
		First:        found.gapEnd,
	}
	for i := range found.Entries {
		reply.Transactions[i] = describe(&found.Entries[i])
	}
	return web.WriteJSON(w, reply)
}

// answer is a page for a request.
type answer struct {
	Page
	// round is how far the index has come.
	round base.Round
	// gapEnd is not 0 if the search, further on, runs into the gap.
	gapEnd base.Round
}

// token is there even for the last page that has anything, since clients page until a reply is empty.
func (a *answer) token() string {
	if len(a.Entries) == 0 {
		return ""
	}
	return a.Last.String()
}

func (x *Index) answer(ctx context.Context, s *search) (*answer, error) {
	round, err := x.Current(ctx, s.MaxRound)
	if err != nil {
		return nil, err
	}
	s.MaxRound = min(s.MaxRound, round)
	if s.id != nil {
		return x.answerByID(s, round)
	}
	first := x.gapEnd()
	reaches, err := x.reachesGap(s, first)
	if err != nil {
		return nil, err
	}
	// The newest of an account's transactions are right whatever came before them, so only its end is refused.
	if reaches && (s.hasStart || !s.backwards()) {
		return nil, gapError(first)
	}
	q := s.Query
	wanted, err := x.during(s.period, rounds{first: max(q.MinRound, first), last: q.MaxRound})
	if err != nil {
		return nil, err
	}
	q.MinRound, q.MaxRound = wanted.first, wanted.last
	limited, cancel := context.WithTimeout(ctx, maxSearchTime)
	defer cancel()
	page, err := x.Search(limited, q)
	switch {
	case x.gapEnd() != first: // Pruning has begun under the search.
		return x.answer(ctx, s)
	case err != nil:
		return nil, err
	case page.More && len(page.Entries) == 0: // Clients take an empty page for the end.
		return nil, web.Errorf(http.StatusBadRequest,
			"the search found nothing in %s, and has only come to round %d: "+
				"narrow it by address or round, or go on with next=%s", maxSearchTime, page.Last.Round, page.Last)
	case !reaches:
		return &answer{Page: page, round: round}, nil
	case len(page.Entries) == 0:
		return nil, gapError(first)
	}
	return &answer{Page: page, round: round, gapEnd: first}, nil
}

// answerByID looks at just the one transaction that a search names.
func (x *Index) answerByID(s *search, round base.Round) (*answer, error) {
	found := &answer{round: round}
	e, err := x.transactionOrPayout(*s.id)
	if errors.Is(err, store.ErrNotFound) {
		first := x.gapEnd()
		reaches, err := x.reachesGap(s, first)
		if err == nil && reaches {
			err = gapError(first)
		}
		return found, err
	} else if err != nil {
		return nil, err
	}
	if s.span(x).Has(e.posting()) && s.Keep(&e) {
		found.Page = Page{Entries: []Entry{e}, Last: &e.Place}
	}
	return found, nil
}
