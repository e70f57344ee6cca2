// Package api serves algod's REST API, so that Algorand's SDKs work unchanged.
//
// It reports final blocks only. Its Router and Server also carry the routes that are Allot's
// own, and the index's port. docs/api.md lists the routes, and openapi.json describes them.
package api

import (
	_ "embed"
	"net/http"
	"sync"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// How many requests of each costly kind run at once.
const (
	maxBlockReplies = 4
	maxListReplies  = 32
	maxLargeUploads = 64
)

//go:embed openapi.json
var openAPI []byte

// Node is what the API needs of a running node.
type Node interface {
	// Submit offers a group to the pool and then to the network. It returns the pool's error.
	Submit(*txn.Group) error
	// Ready returns why the node should not be sent requests yet, or nil.
	Ready() error
}

// Config is what the API serves.
type Config struct {
	// Token opens the User routes, and AdminToken those and the Admin ones. An empty one opens nothing.
	Token, AdminToken string

	Ledger *ledger.Ledger
	Store  *store.Store
	Pool   *pool.Pool
	Node   Node
}

type algod struct {
	Config
	genesisID    string
	longPolls    longPolls
	largeUploads Gate
}

// New returns algod's routes, to which the caller may add others.
func New(c Config) *Router {
	g := c.Ledger.Genesis()
	a := &algod{Config: c, genesisID: g.ID(), largeUploads: NewGate(maxLargeUploads, "large uploads")}
	blocks, lists := NewGate(maxBlockReplies, "whole blocks"), NewGate(maxListReplies, "long lists")
	router := NewRouter(TokenHeader, c.Token, c.AdminToken)
	router.Handle("GET /health", Public, a.health)
	router.Handle("GET /ready", Public, a.ready)
	router.Handle("GET /versions", Public, a.versions)
	router.Handle("GET /genesis", Public, document(a.algodGenesis))
	router.Handle("GET /openapi.json", Public, OpenAPI(openAPI))
	router.Handle("GET /allot/v1/genesis", Public, document(g.JSON))
	router.Handle("GET /v2/status", User, a.status)
	router.Handle("GET /v2/status/wait-for-block-after/{round}", User, a.statusAfter)
	router.Handle("GET /v2/ledger/supply", User, a.supply)
	router.Handle("GET /v2/accounts/{address}", User, a.account)
	router.Handle("GET /v2/accounts/{address}/transactions/pending", User, lists.Limit(a.pendingOfAccount))
	router.Handle("POST /v2/transactions", User, a.send)
	router.Handle("GET /v2/transactions/params", User, a.params)
	router.Handle("GET /v2/transactions/pending", User, lists.Limit(a.allPending))
	router.Handle("GET /v2/transactions/pending/{txid}", User, a.pending)
	router.Handle("GET /v2/blocks/{round}", User, blocks.Limit(a.block))
	router.Handle("GET /v2/blocks/{round}/hash", User, a.blockHash)
	router.Handle("GET /v2/blocks/{round}/txids", User, lists.Limit(a.blockIDs))

	router.Unsupported("assets", "/v2/assets/", "/v2/accounts/{address}/assets", "/v2/accounts/{address}/assets/")
	router.Unsupported("applications", "/v2/applications/", "/v2/accounts/{address}/applications", "/v2/accounts/{address}/applications/")
	router.Unsupported("applications and logic signatures", "/v2/teal/", "/v2/blocks/{round}/logs")
	router.Unsupported("simulations", "/v2/transactions/simulate")
	router.Unsupported("state deltas", "/v2/deltas/", "/v2/ledger/sync", "/v2/ledger/sync/")
	router.Unsupported("Algorand's proofs, in place of which there are receipts,",
		"/v2/stateproofs/", "/v2/blocks/{round}/lightheader/proof", "/v2/blocks/{round}/transactions/{txid}/proof")
	router.Unsupported("algod's routes for managing a node", "/v2/participation", "/v2/participation/", "/v2/catchup/", "/v2/devmode/", "/v2/node/", "/v2/shutdown")
	return router
}

// OpenAPI serves an OpenAPI document.
func OpenAPI(text []byte) HandlerFunc { return document(func() []byte { return text }) }

// document serves JSON that never changes. It is made on first use, since a genesis can be large.
func document(build func() []byte) HandlerFunc {
	text := sync.OnceValue(build)
	return func(w http.ResponseWriter, _ *http.Request) error {
		send(w, http.StatusOK, jsonType, text())
		return nil
	}
}
