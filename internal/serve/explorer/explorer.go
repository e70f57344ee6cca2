// Package explorer serves the block explorer: the files in site/, and the JSON that they show.
//
// The page #/X shows data/X. An operator may make it public, so its routes only read, tell nothing of the
// node but what it saw of the chain, and share a small budget of time.
package explorer

import (
	"cmp"
	"embed"
	"io/fs"
	"net/http"
	"path"
	"time"

	"golang.org/x/time/rate"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Path is where the explorer is on the API's port.
const Path = "/explorer/"

// What all readers together may take of the node's time.
const (
	maxAtOnce     = 4
	replyTime     = 5 * time.Second
	workPerSecond = 200 * time.Millisecond
	workBurst     = 5 * time.Second
	// maxCharge keeps a request that was merely held up from spending the whole budget.
	maxCharge = 500 * time.Millisecond
)

// pageSize is the number of rows in one list.
const pageSize = 25

// contentPolicy allows this origin's own files and nothing else, and no HTML from strings.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

//go:embed site
var site embed.FS

// contentTypes is fixed here, because package mime takes them from the machine's settings.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Config is what the explorer shows.
type Config struct {
	// Names are the genesis's if they are left out.
	Names    health.Names
	Ledger   *ledger.Ledger
	Pool     *pool.Pool
	Activity *activity.Recorder
	// Status reports how the node is doing.
	Status func() health.Status
	// Index may be nil. Then accounts have no history, and only recent transactions are found by ID.
	Index *index.Index
	// Contract may be nil. It returns what the file says that the node has for an application, or nil.
	Contract func(*ledger.State, base.AppID) (*arc56.Contract, error)
	// Public lets anybody read it without signing in.
	Public bool
}

type explorer struct {
	Config
	names  func() map[base.Address]string
	door   *door
	status recentStatus
	owners appAccounts
	gate   web.Gate
	budget *rate.Limiter // In microseconds.
}

func newExplorer(c Config) *explorer {
	e := &explorer{
		Config: c, gate: web.NewGate(maxAtOnce, "explorer pages"),
		budget: rate.NewLimiter(rate.Limit(workPerSecond.Microseconds()), int(workBurst.Microseconds())),
	}
	e.names = c.Names.All
	if e.names == nil {
		e.names = health.NamesOf(c.Ledger.Genesis()).All
	}
	return e
}

// Register adds the explorer's routes.
func Register(router *web.Router, c Config) {
	e := newExplorer(c)
	e.door = newDoor(router)
	access := web.SignedIn
	if c.Public {
		access = web.SameOrigin
	}
	router.HandlePage("/", func(w http.ResponseWriter, _ *http.Request) error {
		w.Header().Set("Location", "."+Path) // Relative, so that it works under a proxy's prefix.
		w.WriteHeader(http.StatusFound)
		return nil
	})
	router.HandlePage(Path, serveFile)
	router.Handle("GET "+Path+"{file}", web.SameOrigin, serveFile)
	pages := web.NewRouter(web.TokenHeader, "", "")
	router.Handle("POST "+Path+"data/with-files", access, fromOwnPages(pagesWithFiles(pages)))
	for pattern, handler := range map[string]web.HandlerFunc{
		"data/health":                     data(e, (*view).health),
		"data/overview":                   e.afterIndex(data(e, (*view).overview)),
		"data/blocks?from":                data(e, (*view).blocks),
		"data/stake":                      data(e, (*view).stake),
		"data/round/{round}":              data(e, (*view).round),
		"data/block/{round}?offset":       e.afterIndex(data(e, (*view).block)),
		"data/payment/{txid}?inner&round": e.afterIndex(data(e, (*view).transaction)),
		"data/assets?next":                data(e, (*view).assets),
		"data/asset/{asset}?next&holders": e.afterIndex(data(e, (*view).asset)),
		"data/apps?next":                  data(e, (*view).apps),
		"data/app/{app}?next&boxes":       e.afterIndex(data(e, (*view).app)),
		"data/search?q&next":              e.afterIndex(data(e, (*view).search)),

		"data/account/{address}?next&assets&apps&rows&" + filters: e.afterIndex(data(e, (*view).account)),
	} {
		router.Handle("GET "+Path+pattern, access, handler)
		pages.Handle("GET "+Path+pattern, web.SameOrigin, handler)
	}
	router.HandleAudited(auditlog.Export, "GET "+Path+"data/statement/{address}?"+filters, access,
		e.afterIndex(budgeted(e, (*view).download, sendFile)))
}

func serveFile(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("file")
	if name == "" {
		name = "index.html"
	}
	content, err := fs.ReadFile(site, "site/"+name)
	if err != nil {
		return web.Errorf(http.StatusNotFound, "Not Found")
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Content-Security-Policy", contentPolicy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Cache-Control", "no-cache")
	_, _ = w.Write(content) // A failure means only that the client has gone.
	return nil
}

// builder makes a reply from one view of the ledger.
type builder[T any] func(*view, *http.Request) (T, error)

// data serves one page's JSON.
func data[T any](e *explorer, build builder[T]) web.HandlerFunc {
	return budgeted(e, build, func(w http.ResponseWriter, page T) error {
		allowReading(w, replyTime)
		return web.WriteJSON(w, page)
	})
}

// allowReading keeps a reader without a token from holding a reply in memory for long.
func allowReading(w http.ResponseWriter, d time.Duration) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d)) // Only a connection has deadlines.
}

// budgeted charges the time that a reply took to the budget.
func budgeted[T any](e *explorer, build builder[T], send func(http.ResponseWriter, T) error) web.HandlerFunc {
	return e.gate.Limit(func(w http.ResponseWriter, r *http.Request) error {
		if e.budget.Tokens() <= 0 {
			return web.Errorf(http.StatusServiceUnavailable, "the explorer has used its share of this node's time")
		}
		start := time.Now()
		defer func() { e.budget.ReserveN(time.Now(), int(min(time.Since(start), maxCharge).Microseconds())) }()
		v := e.newView(r)
		reply, err := build(v, r)
		err = cmp.Or(v.err, err)
		if err != nil && e.Ledger.Store().Err() != nil {
			// The cause names a folder, which is not for readers without a token.
			return web.Errorf(http.StatusInternalServerError, "the node's storage has failed")
		} else if err != nil {
			return serve.BlockError(err)
		}
		w.Header().Set("Cache-Control", "no-store")
		return send(w, reply)
	})
}

// coins is an amount that JSON holds as exact decimal text, since JavaScript's numbers round.
type coins base.Amount

func (c coins) MarshalText() ([]byte, error) { return []byte(base.Amount(c).Coins()), nil }
