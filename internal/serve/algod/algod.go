// Package algod serves the REST API of Algorand's node, algod, so that Algorand's SDKs work unchanged.
//
// It reports final blocks only. docs/reference/api.md lists the routes, and openapi.json describes them.
package algod

import (
	"cmp"
	_ "embed"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// How many requests of each costly kind run at once.
const (
	maxBlockReplies = 4
	maxListReplies  = 32
	maxLargeUploads = 64
	// maxListsInMaking is of those lists that can take tens of megabytes, and several times that to make.
	maxListsInMaking = 2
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
	// Token has the scope send, and AdminToken the scope admin. An empty one opens nothing.
	Token, AdminToken string

	// Hold is how long the look-up of a pending transaction waits for it to be final.
	Hold time.Duration
	// Connections is the port's limit on them. Zero means web.MaxConnections.
	Connections int
	// DevMode says that the node is in developer mode, whose own routes it adds itself.
	DevMode bool
	// Refused, unless it is nil, is told of each group that is refused, or fails in a simulation.
	// The group is nil if it is malformed.
	Refused func(g *txn.Group, isSimulated bool, cause error)

	Ledger *ledger.Ledger
	Store  *store.Store
	Pool   *pool.Pool
	Node   Node
}

type service struct {
	Config
	genesisID    string
	longPolls    longPolls
	largeUploads web.Gate
	lookUps      web.Gate
	longList     func(web.HandlerFunc) web.HandlerFunc
}

// New returns algod's routes, to which the caller may add others.
func New(c Config) *web.Router {
	if c.Refused == nil {
		c.Refused = func(*txn.Group, bool, error) {}
	}
	g := c.Ledger.Genesis()
	a := &service{Config: c, genesisID: g.ID(), largeUploads: web.NewGate(maxLargeUploads, "large uploads")}
	tools := newTools(c.Ledger.IsFork())
	a.lookUps = serve.NewLookUps()
	a.longPolls.limit = cmp.Or(c.Connections/2, MaxLongPolls)
	blocks, lists := web.NewGate(maxBlockReplies, "whole blocks"), web.NewGate(maxListReplies, "long lists")
	making := web.NewPatientGate(maxListsInMaking, "long lists")
	a.longList = func(list web.HandlerFunc) web.HandlerFunc { return lists.Limit(making.Limit(list)) }
	router := web.NewRouter(web.TokenHeader, c.Token, c.AdminToken)
	router.Handle("GET /health", web.Public, a.health)
	router.Handle("GET /ready", web.Public, a.ready(router))
	router.Handle("GET /versions", serve.AboutNetwork(g), a.versions)
	router.Handle("GET /genesis", serve.AboutNetwork(g), web.Document(a.algodGenesis))
	router.Handle("GET /openapi.json", web.Public, serve.OpenAPI(openAPI))
	router.Handle("GET /allot/v1/genesis", serve.AboutNetwork(g), web.Document(g.JSON))
	router.Handle("GET /v2/status", web.User, a.status)
	router.Handle("GET /v2/status/wait-for-block-after/{round}", web.User, a.statusAfter)
	router.Handle("GET /v2/ledger/supply", web.User, a.supply)
	router.Handle("GET /v2/accounts/{address}?format&exclude...", web.User, a.account)
	router.Handle("GET /v2/accounts/{address}/transactions/pending?max&format", web.User,
		a.longList(a.pendingOfAccount))
	router.Handle("GET /v2/accounts/{address}/assets?limit&next", web.User, lists.Limit(a.holdings))
	router.Handle("GET /v2/accounts/{address}/assets/{asset}?format", web.User, a.holding)
	router.Handle("GET /v2/assets/{asset}", web.User, a.asset)
	router.Handle("GET /v2/accounts/{address}/applications?limit&next&include...", web.User, a.longList(a.accountApps))
	router.Handle("GET /v2/accounts/{address}/applications/{app}?format", web.User, a.accountApp)
	router.Handle("GET /v2/applications/{app}", web.User, a.app)
	router.Handle("GET /v2/applications/{app}/box?name", web.User, a.box)
	router.Handle("GET /v2/applications/{app}/boxes?max&limit&next&prefix&include...&round", web.User,
		a.longList(a.boxes))
	router.Handle(simulatePattern, web.User, tools.inTurn(maxSimulateBytes, "request", a.simulate))
	router.Handle(sendPattern, web.Send, a.send)
	router.Handle("GET /v2/transactions/params", web.User, a.params)
	router.Handle("GET /v2/transactions/pending?max&format", web.User, a.longList(a.allPending))
	router.Handle("GET /v2/transactions/pending/{txid}?format&max", web.User, a.pending)
	router.Handle("GET /v2/blocks/{round}?format&header-only", web.User, blocks.Limit(a.block))
	router.Handle("GET /v2/blocks/{round}/hash", web.User, a.blockHash)
	router.Handle("GET /v2/blocks/{round}/txids", web.User, lists.Limit(a.blockIDs))
	router.Handle("GET /v2/blocks/{round}/logs", web.User, blocks.Limit(a.blockLogs))
	router.Handle("POST /v2/teal/compile?sourcemap", web.User, tools.inTurn(avm.MaxSourceBytes, "source", compile))
	router.Handle("POST /v2/teal/disassemble", web.User, tools.inTurn(avm.MaxDisassembleBytes, "program", disassemble))
	router.Handle("GET /allot/v1/payouts/{address}/{series}?min-round&max-round", web.User, blocks.Limit(a.payouts))

	router.Unsupported("dry runs, in place of which there are simulations,", "/v2/teal/")
	router.Unsupported("state deltas", "/v2/deltas/", "/v2/ledger/sync", "/v2/ledger/sync/")
	router.Unsupported("Algorand's proofs, in place of which there are receipts,",
		"/v2/stateproofs/", "/v2/blocks/{round}/lightheader/proof", "/v2/blocks/{round}/transactions/{txid}/proof")
	router.Unsupported("algod's routes for managing a node",
		"/v2/participation", "/v2/participation/", "/v2/catchup/", "/v2/node/", "/v2/shutdown")
	notDev := web.Errorf(http.StatusBadRequest, "this node is not in developer mode, which `allot devnet --dev` runs")
	router.Refuse(notDev, "/v2/devmode/", "/allot/v1/dev/")
	return router
}
