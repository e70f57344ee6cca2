package index

import (
	"context"
	_ "embed"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/version"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// TokenHeader is where the SDKs' indexer clients send their token.
	TokenHeader = "X-Indexer-API-Token"
	// maxLag is how long a query waits for the index to reach the last final block.
	maxLag = 10 * time.Second
	// maxLongEncodings is how many requests may be in writeLong at once.
	maxLongEncodings = 1
	// maxSearchTime is how long a search looks for a page's worth.
	maxSearchTime = 30 * time.Second
)

// The parameters that several routes share.
const (
	viewParameters     = "include-all&round"
	listParameters     = "limit&next&" + viewParameters
	currencyParameters = "currency-greater-than&currency-less-than&"
	searchParameters   = "limit&next&round&min-round&max-round&before-time&after-time&txid&group-id&" +
		"note-prefix&tx-type&sig-type&" + currencyParameters + "rekey-to&address-role&exclude-close-to"
)

//go:embed openapi.json
var openAPI []byte

// Handler answers Algorand's indexer API. With an empty token it admits everyone, as that indexer does.
func (x *Index) Handler(token, adminToken string) *web.Router {
	access := web.User
	if token == "" {
		access = web.Public
	}
	router := web.NewRouter(TokenHeader, token, adminToken)
	router.Handle("GET /health", max(access, serve.AboutNetwork(x.ledger.Genesis())), x.health)
	router.Handle("GET /openapi.json", web.Public, serve.OpenAPI(openAPI))
	router.Handle("GET /v2/transactions/{txid}", access, serve.NewLookUps().Limit(x.transaction))
	gates := newGates()
	handle := func(path, parameters string, handler web.HandlerFunc) {
		router.Handle("GET "+path+"?"+parameters, access, gates.limit(path, handler))
	}
	handle("/v2/transactions", "address&asset-id&application-id&"+searchParameters, x.transactions)
	handle("/v2/accounts/{address}/transactions", "asset-id&application-id&"+searchParameters, x.transactions)
	handle("/v2/assets/{asset}/transactions", "address&"+searchParameters, x.transactions)
	handle("/v2/applications/{app}/logs", "limit&next&txid&min-round&max-round&sender-address", x.logs)
	handle("/allot/v1/accounts/{address}/history", "asset&min-round&max-round&next&limit", x.serveHistory)
	handle("/allot/v1/accounts/{address}/fees", "min-round&max-round&limit", x.serveFees)
	handle("/allot/v1/accounts/{address}/statement", statementParameters, x.statement)
	router.Handle("GET /allot/v1/movements?"+streamParameters, access, x.newStream().serve)
	handle("/v2/blocks/{round}", "header-only", x.block)
	handle("/v2/block-headers",
		"limit&next&min-round&max-round&before-time&after-time&proposers...&expired...&absent...", x.headers)

	handle("/v2/accounts",
		"asset-id&application-id&auth-addr&online-only&exclude...&"+currencyParameters+listParameters, x.accounts)
	handle("/v2/accounts/{address}", "exclude...&"+viewParameters, x.account)
	handle("/v2/accounts/{address}/assets", "asset-id&"+listParameters, x.holdings)
	handle("/v2/accounts/{address}/created-assets", "asset-id&"+listParameters, x.assets)
	handle("/v2/accounts/{address}/apps-local-state", "application-id&"+listParameters, x.localStates)
	handle("/v2/accounts/{address}/created-applications", "application-id&"+listParameters, x.apps)
	handle("/v2/assets", "asset-id&creator&name&unit&"+listParameters, x.assets)
	handle("/v2/assets/{asset}", viewParameters, x.asset)
	handle("/v2/assets/{asset}/balances", currencyParameters+listParameters, x.balances)
	handle("/v2/applications", "application-id&creator&"+listParameters, x.apps)
	handle("/v2/applications/{app}", viewParameters, x.app)
	handle("/v2/applications/{app}/box", "name", x.box)
	handle("/v2/applications/{app}/boxes", "limit&next&prefix&include...&round", x.boxes)
	return router
}

// Mount has a node's API answer for its index too, so that clients need only one address.
// indexRoutes is nil if the node has no index.
func Mount(apiRoutes, indexRoutes *web.Router) {
	if indexRoutes != nil {
		apiRoutes.Mount(api.IndexPath, indexRoutes)
		return
	}
	off := web.Errorf(http.StatusNotFound, "this node keeps no index: ask another, or set its index.listen to auto")
	apiRoutes.Refuse(off, api.IndexPath+"/")
}

// writeLong is for a reply that can hold thousands of programs, and takes several times its size to encode.
func writeLong[T any](x *Index, w http.ResponseWriter, r *http.Request, reply T) error {
	write := func(w http.ResponseWriter, _ *http.Request) error { return web.WriteJSON(w, reply) }
	return x.encoding.Limit(write)(w, r)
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

// Current waits for the index to hold every final block up to a round, and returns how far it has come.
func (x *Index) Current(ctx context.Context, upTo base.Round) (base.Round, error) {
	err := x.awaitBriefly(ctx, min(upTo, x.ledger.Final().Round()))
	_, last := x.Rounds()
	return last, err
}

func (x *Index) awaitBriefly(ctx context.Context, r base.Round) error {
	ctx, cancel := context.WithTimeout(ctx, maxLag)
	defer cancel()
	if r < x.store.First() || x.Await(ctx, r) == nil {
		return nil
	}
	_, last := x.Rounds()
	return web.Errorf(http.StatusServiceUnavailable,
		"the index is catching up: it is at round %d of %d", last, x.ledger.Final().Round())
}
