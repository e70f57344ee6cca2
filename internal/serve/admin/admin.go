// Package admin serves the routes by which operators watch and steer a node: those of `allot status`, `allot voting`,
// `allot upgrade`, `allot restart`, `allot duties`, `allot export` and `allot backup`.
package admin

import (
	"context"
	"io"
	"log/slog"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxReports bounds the reports made at once, each of which walks the stake table or draws many lotteries.
const maxReports = 4

// Reports say how a node is doing.
type Reports interface {
	Status() health.Status
	Eviction(target base.Address) health.Eviction
}

// Keys are a node's voting keys.
type Keys interface {
	NewKey(account base.Address, rounds base.Round) (health.Key, error)
	Resume(atOnce bool) error
}

// Calendar foresees when those keys will be asked to vote.
type Calendar interface {
	Duties(_ context.Context, rounds base.Round) (duty.List, error)
}

// Approvals are what a node's voters say on the ledger.
type Approvals interface {
	ApproveChange(context.Context, genesis.Change) error
	CheckEviction(target base.Address, withdraw bool) error
	ApproveEviction(_ context.Context, target base.Address, withdraw bool) error
}

// Restarts are those of a stalled network.
type Restarts interface {
	Find(hash base.Digest) *block.Restart
	Plan(_ context.Context, without []base.Address) (*block.Restart, error)
	Describe(*block.Restart) health.Restart
	Consent(_ *block.Restart, giveUp bool) error
	KeepLedger() error
}

// Config has the parts of a node that the routes reach. They mark their refusals with package refuse.
type Config struct {
	Ledger    *ledger.Ledger
	Names     health.Names
	Metrics   *health.Metrics
	Log       *slog.Logger
	Reports   Reports
	Keys      Keys
	Calendar  Calendar
	Approvals Approvals
	Restarts  Restarts
	// Backup writes a backup of the node.
	Backup func(context.Context, io.Writer) error
}

type service struct{ Config }

// Register adds the routes.
func Register(routes *web.Router, c Config) {
	a, reports := &service{c}, web.NewGate(maxReports, "reports")
	registerReports(routes, reports, c.Metrics, c.Reports.Status)
	// Whoever knows a voter's duties knows when to attack them.
	routes.Handle("GET /allot/v1/duties?rounds", web.Admin, reports.Limit(a.duties))
	routes.Handle("GET /allot/v1/eviction?voter&withdraw", web.Admin, a.eviction)
	routes.Handle("GET /allot/v1/restart?without...&hash", web.Admin, a.restart)
	for pattern, handler := range map[string]web.HandlerFunc{
		"keys/{address}?rounds":                   web.NewGate(1, "new key").Limit(a.newKey),
		"resume?now":                              a.resume,
		"upgrade?version&param...&withdraw&round": a.change,
		"eviction?voter&withdraw":                 a.eviction,
		"restart?without...&hash&give_up":         a.restart,
		"keep-ledger":                             a.keepLedger,
	} {
		routes.Handle("POST /allot/v1/"+pattern, web.Admin, web.NoBody(handler))
	}
	routes.HandleAudited(auditlog.Export, "GET /allot/v1/export", web.Admin, web.NewGate(1, "export").Limit(a.export))
	routes.HandleAudited(auditlog.Backup, "GET /allot/v1/backup", web.Admin, web.NewGate(1, "backup").Limit(a.backup))
}

// RegisterWaiting adds all the routes of a node that has no ledger yet. It reports, and asks clients to try again.
// Those with the given access are told why.
func RegisterWaiting(routes *web.Router, told web.Access, status func() health.Status) {
	routes.Handle("GET /health", web.Public, func(w http.ResponseWriter, _ *http.Request) error {
		return web.WriteJSON[*struct{}](w, nil)
	})
	registerReports(routes, web.NewGate(maxReports, "reports"), health.NewMetrics(status), status)
	waiting := func(r *http.Request) error { return serve.NotReady(routes, r, told, status().Summary) }
	routes.RefuseWith(waiting, "GET /", "POST /")
}

// Status answers with a node's status.
func Status(status func() health.Status) web.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) error { return web.WriteJSON(w, status()) }
}

func registerReports(routes *web.Router, reports web.Gate, metrics *health.Metrics, status func() health.Status) {
	scrape := metrics.Handler()
	routes.Handle("GET /metrics", web.User, reports.Limit(func(w http.ResponseWriter, r *http.Request) error {
		scrape.ServeHTTP(w, r)
		return nil
	}))
	routes.Handle("GET /allot/v1/status", web.User, reports.Limit(Status(status)))
}
