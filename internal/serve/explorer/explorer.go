// Package explorer serves the block explorer: the files in site/, and the JSON that they show.
//
// The page #/X shows data/X. Its routes take no token, so they only read, tell nothing of the
// node but what it saw of the chain, and share a small budget of time.
package explorer

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/activity"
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
	Ledger   *ledger.Ledger
	Pool     *pool.Pool
	Activity *activity.Recorder
	// Status reports how the node is doing.
	Status func() health.Status
	// Index may be nil. Then accounts have no history, and only recent payments are found by ID.
	Index *index.Index
}

type explorer struct {
	Config
	names  func() map[base.Address]string
	status recentStatus
	gate   web.Gate
	budget *rate.Limiter // In microseconds.
}

func newExplorer(c Config) *explorer {
	e := &explorer{
		Config: c, gate: web.NewGate(maxAtOnce, "explorer pages"),
		budget: rate.NewLimiter(rate.Limit(workPerSecond.Microseconds()), int(workBurst.Microseconds())),
	}
	e.names = sync.OnceValue(func() map[base.Address]string {
		names := map[base.Address]string{}
		for _, a := range c.Ledger.Genesis().Alloc {
			if a.Name != "" {
				names[a.Address] = a.Name
			}
		}
		return names
	})
	return e
}

// Register adds the explorer's routes.
func Register(router *web.Router, c Config) {
	e := newExplorer(c)
	router.HandlePage("/", func(w http.ResponseWriter, _ *http.Request) error {
		w.Header().Set("Location", "."+Path) // Relative, so that it works under a proxy's prefix.
		w.WriteHeader(http.StatusFound)
		return nil
	})
	router.HandlePage(Path, serveFile)
	for pattern, handler := range map[string]web.HandlerFunc{
		"{file}":                             serveFile,
		"data/overview":                      e.afterIndex(data(e, e.overview)),
		"data/health":                        data(e, e.health),
		"data/blocks?from":                   data(e, e.blocks),
		"data/stake":                         data(e, e.stake),
		"data/round/{round}":                 data(e, e.round),
		"data/block/{round}?offset":          e.afterIndex(data(e, e.block)),
		"data/payment/{txid}":                e.afterIndex(data(e, e.payment)),
		"data/account/{address}?next&assets": e.afterIndex(data(e, e.account)),
		"data/assets?next":                   data(e, e.assets),
		"data/asset/{asset}?next&holders":    e.afterIndex(data(e, e.asset)),
		"data/apps?next":                     data(e, e.apps),
		"data/app/{app}?next&boxes":          e.afterIndex(data(e, e.app)),
		"data/search?q":                      e.afterIndex(data(e, e.search)),
	} {
		router.Handle("GET "+Path+pattern, web.SameOrigin, handler)
	}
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

// data serves one page's JSON, and charges the time that it took to the budget.
func data[T any](e *explorer, build func(*http.Request) (T, error)) web.HandlerFunc {
	return e.gate.Limit(func(w http.ResponseWriter, r *http.Request) error {
		if e.budget.Tokens() <= 0 {
			return web.Errorf(http.StatusServiceUnavailable, "the explorer has used its share of this node's time")
		}
		start := time.Now()
		defer func() { e.budget.ReserveN(time.Now(), int(min(time.Since(start), maxCharge).Microseconds())) }()
		page, err := build(r)
		if err != nil && e.Ledger.Store().Err() != nil {
			// The cause names a folder, which is not for readers without a token.
			return web.Errorf(http.StatusInternalServerError, "the node's storage has failed")
		} else if err != nil {
			return serve.BlockError(err)
		}
		w.Header().Set("Cache-Control", "no-store")
		// A reader without a token may not keep a page in memory for long. Only a connection has deadlines.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(replyTime))
		return web.WriteJSON(w, page)
	})
}

// coins is an amount that JSON holds as exact decimal text, since JavaScript's numbers round.
type coins base.Amount

func (c coins) MarshalText() ([]byte, error) { return []byte(base.Amount(c).Coins()), nil }

// party is an account with its name in the genesis. The zero party is left out of pages.
type party struct {
	Address base.Address `json:"address"`
	Name    string       `json:"name,omitempty"`
}

func (e *explorer) party(address base.Address) party { return party{address, e.names()[address]} }
