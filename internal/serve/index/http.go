package index

import (
	"context"
	_ "embed"
	"errors"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/version"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// TokenHeader is where the SDKs' indexer clients send their token.
	TokenHeader = "X-Indexer-API-Token"
	// maxLag is how long a query waits for the index to reach the last final block.
	maxLag      = 10 * time.Second
	maxSearches = 8
	// maxSearchTime is how long a search looks for a page's worth.
	maxSearchTime = 30 * time.Second
)

//go:embed openapi.json
var openAPI []byte

// Handler answers Algorand's indexer API. With an empty token it admits everyone, as that indexer does.
func (x *Index) Handler(token, adminToken string) *web.Router {
	access := web.User
	if token == "" {
		access = web.Public
	}
	router, searches := web.NewRouter(TokenHeader, token, adminToken), web.NewGate(maxSearches, "searches")
	router.Handle("GET /health", web.Public, x.health)
	router.Handle("GET /openapi.json", web.Public, serve.OpenAPI(openAPI))
	router.Handle("GET /v2/transactions/{txid}", access, x.transaction)
	search := searches.Limit(func(w http.ResponseWriter, r *http.Request) error {
		account, err := web.QueryValue(r, "address", nil, parseAccount)
		if err != nil {
			return err
		}
		return x.transactions(w, r, account)
	})
	router.Handle("GET /v2/transactions", access, search)
	router.Handle("GET /v2/assets/{asset}/transactions", access, search)
	history := searches.Limit(func(w http.ResponseWriter, r *http.Request) error {
		account, err := web.PathValue(r, "address", parseAccount)
		if err != nil {
			return err
		}
		return x.transactions(w, r, account)
	})
	router.Handle("GET /v2/accounts/{address}/transactions", access, history)
	router.Handle("GET /allot/v1/accounts/{address}/fees", access, searches.Limit(x.serveFees))
	for path, handler := range map[string]web.HandlerFunc{
		"accounts":                                x.accounts,
		"accounts/{address}":                      x.account,
		"accounts/{address}/assets":               x.holdings,
		"accounts/{address}/created-assets":       x.assets,
		"assets":                                  x.assets,
		"assets/{asset}":                          x.asset,
		"assets/{asset}/balances":                 x.balances,
		"blocks/{round}":                          x.block,
		"block-headers":                           x.headers,
		"applications":                            x.apps,
		"applications/{app}":                      x.app,
		"applications/{app}/box":                  x.box,
		"applications/{app}/boxes":                x.boxes,
		"applications/{app}/logs":                 x.logs,
		"accounts/{address}/created-applications": x.apps,
		"accounts/{address}/apps-local-state":     x.localStates,
	} {
		router.Handle("GET /v2/"+path, access, searches.Limit(handler))
	}
	return router
}

func parseAccount(text string) (*base.Address, error) {
	address, err := base.ParseAddress(text)
	return &address, err
}

func (x *Index) health(w http.ResponseWriter, _ *http.Request) error {
	first, last := x.Rounds()
	return web.WriteJSON(w, api.IndexHealth{
		Available: x.store.Err() == nil,
		Message:   "OK",
		Round:     last,
		Version:   version.Get().Version,
		Data:      api.IndexRounds{FirstRound: first, FinalRound: x.ledger.Final().Tip().Round},
	})
}

// current waits for the index to hold every final block up to a round, and returns how far it has come.
func (x *Index) current(ctx context.Context, upTo base.Round) (base.Round, error) {
	ctx, cancel := context.WithTimeout(ctx, maxLag)
	defer cancel()
	final := x.ledger.Final().Tip().Round
	var err error
	if target := min(upTo, final); target >= x.store.First() {
		err = x.Await(ctx, target)
	}
	_, last := x.Rounds()
	if err != nil {
		return 0, web.Errorf(http.StatusServiceUnavailable,
			"the index is catching up: it is at round %d of %d", last, final)
	}
	return last, nil
}

// Find is Transaction for a transaction that may have been confirmed just now. Its errors suit a Router.
func (x *Index) Find(ctx context.Context, id base.Digest) (Entry, error) {
	e, err := x.Transaction(id)
	if errors.Is(err, store.ErrNotFound) {
		if _, err = x.current(ctx, x.ledger.Final().Tip().Round); err == nil {
			e, err = x.Transaction(id)
		}
	}
	if errors.Is(err, store.ErrNotFound) {
		err = web.Errorf(http.StatusNotFound, "no transaction found for transaction id: %s", id)
	}
	return e, err
}

func (x *Index) transaction(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return err
	}
	e, err := x.Find(r.Context(), id)
	if err != nil {
		return err
	}
	_, last := x.Rounds()
	return web.WriteJSON(w, api.TransactionLookup{Transaction: describe(&e), Round: max(last, e.Round)})
}

func (x *Index) transactions(w http.ResponseWriter, r *http.Request, account *base.Address) error {
	q, err := parseQuery(r, account)
	if err != nil {
		return err
	}
	page, last, err := x.searchFor(r, q)
	if err != nil {
		return err
	}
	reply := api.TransactionPage{Round: last, Transactions: make([]api.IndexedTransaction, len(page.Entries))}
	for i := range page.Entries {
		reply.Transactions[i] = describe(&page.Entries[i])
	}
	reply.Next = page.token()
	return web.WriteJSON(w, reply)
}

// token is there even for the last page that has anything, since clients page until a reply is empty.
func (p *Page) token() string {
	if len(p.Entries) == 0 {
		return ""
	}
	return p.Last.String()
}

// searchFor answers a request's query, and returns how far the index has come.
func (x *Index) searchFor(r *http.Request, q Query) (Page, base.Round, error) {
	last, err := x.current(r.Context(), q.MaxRound)
	if err != nil {
		return Page{}, 0, err
	}
	q.MaxRound = min(q.MaxRound, last)
	if id, err := base.ParseDigest(r.URL.Query().Get("txid")); err == nil {
		// Only the transaction's own round needs a look. For an unknown one that is round 0, which has none.
		e, err := x.Transaction(id)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return Page{}, 0, err
		}
		q.MinRound, q.MaxRound = max(q.MinRound, e.Round), min(q.MaxRound, e.Round)
	}
	ctx, cancel := context.WithTimeout(r.Context(), maxSearchTime)
	defer cancel()
	page, err := x.Search(ctx, q)
	if err != nil {
		return Page{}, 0, err
	}
	if page.More && len(page.Entries) == 0 { // Clients take an empty page for the end.
		return Page{}, 0, web.Errorf(http.StatusBadRequest,
			"the search found nothing in %s, and has only come to round %d: "+
				"narrow it by address or round, or go on with next=%s", maxSearchTime, page.Last.Round, page.Last)
	}
	return page, last, nil
}
