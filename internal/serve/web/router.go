// Package web is the HTTP plumbing that every port shares: a server that bounds its clients, a router
// with tokens and CORS, parameters, and replies. It knows no route.
package web

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
)

// TokenHeader carries the token. "Authorization: Bearer" does too.
const TokenHeader = "X-Algo-API-Token"

// strangerBodyTimeout is how long the body of a request without a token may go on arriving.
const strangerBodyTimeout = time.Second

// HandlerFunc answers a request, or returns an error before it has written anything.
// An error from Errorf carries its status; any other is a 500.
type HandlerFunc func(http.ResponseWriter, *http.Request) error

// Route is one entry of a Router.
type Route struct {
	Method, Path string
	Access       Access
	Parameters   []Parameter
}

// Router adds what all routes share to a ServeMux: tokens, CORS, and errors as JSON.
type Router struct {
	// PrivateNetwork lets pages from the public internet call a port on loopback or a private address.
	PrivateNetwork bool
	// FlagErrors adds "error": true to each error, by which clients of kmd know one.
	FlagErrors bool
	// Named are the tokens that it admits besides its own two, and Audit is where it records. Either may be nil.
	Named *tokens.Set
	Audit *auditlog.Log
	// Session, unless it is nil, finds the token that a browser has signed in with, or returns ErrNoToken.
	Session func(*http.Request) (*tokens.Token, error)

	mux               http.ServeMux
	routes            []Route
	usage             []*Usage // The first is for what has no route.
	header, spelling  string   // As a key of http.Header, and as clients know it.
	token, adminToken string
	recording         allowances
}

// NewRouter returns a router whose tokens come in the given header. The first has the scope send.
// An empty token admits nobody.
func NewRouter(header, token, adminToken string) *Router {
	router := &Router{header: http.CanonicalHeaderKey(header), spelling: header, token: token, adminToken: adminToken}
	router.mux.Handle("/", router.guard(router.newUsage("other"), Public, notAudited, router.unrouted))
	return router
}

const notAudited auditlog.Action = ""

// Handle adds a route with the parameters that its handler reads, such as "GET /v2/blocks/{round}?format&header-only".
// One that may be repeated ends in "...". The router refuses any other. Add all routes before serving any.
func (rt *Router) Handle(pattern string, access Access, handler HandlerFunc) {
	action := notAudited
	if access == Admin {
		action = auditlog.Admin
	}
	rt.HandleAudited(action, pattern, access, handler)
}

// HandleAudited is Handle for a route whose every use is written to the audit log.
func (rt *Router) HandleAudited(action auditlog.Action, pattern string, access Access, handler HandlerFunc) {
	pattern, query, _ := strings.Cut(pattern, "?")
	parameters := parseParameters(query)
	guarded := rt.guard(rt.newUsage(pattern), access, action, takingOnly(parameters, handler))
	rt.add(pattern, access, parameters, guarded)
}

// HandlePage adds a page that people open from links. Its path ends with a slash, and it takes no parameter.
func (rt *Router) HandlePage(path string, handler HandlerFunc) {
	guarded := rt.guard(rt.newUsage("GET "+path), SameOrigin, notAudited, sheddingQuery(takingOnly(nil, handler)))
	rt.add("GET "+path+"{$}", SameOrigin, nil, guarded)
}

func (rt *Router) add(pattern string, access Access, parameters []Parameter, guarded http.Handler) {
	method, path, _ := strings.Cut(pattern, " ")
	rt.routes = append(rt.routes, Route{Method: method, Path: path, Access: access, Parameters: parameters})
	rt.mux.Handle(pattern, guarded)
}

// Mount hands the paths under a prefix to another router. That judges the token, which may come in either's header.
func (rt *Router) Mount(prefix string, other *Router) {
	mounted := http.StripPrefix(prefix, other)
	rt.mux.HandleFunc(prefix+"/", func(w http.ResponseWriter, r *http.Request) {
		if token := r.Header.Get(rt.header); token != "" {
			r = r.Clone(r.Context())
			r.Header.Set(other.header, token)
		}
		mounted.ServeHTTP(w, r)
	})
}

// Unsupported answers each pattern, which SDKs know from Algorand, with a 404 that says what is missing.
func (rt *Router) Unsupported(what string, patterns ...string) {
	rt.Refuse(Errorf(http.StatusNotFound, "%s are not supported by this ledger", what), patterns...)
}

// Refuse answers each pattern with an error.
func (rt *Router) Refuse(refusal error, patterns ...string) {
	rt.RefuseWith(func(*http.Request) error { return refusal }, patterns...)
}

// RefuseWith is Refuse for an error that changes.
func (rt *Router) RefuseWith(refusal func(*http.Request) error, patterns ...string) {
	refuse := rt.guard(rt.usage[0], Public, notAudited, func(w http.ResponseWriter, r *http.Request) error {
		if r.Method == http.MethodOptions {
			return rt.unrouted(w, r)
		}
		return refusal(r)
	})
	for _, pattern := range patterns {
		rt.mux.Handle(pattern, refuse)
	}
}

// Routes lists what Handle added.
func (rt *Router) Routes() []Route { return rt.routes }

func (rt *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) { rt.mux.ServeHTTP(w, r) }

// Header values that every reply shares, so that setting them allocates nothing.
var anyOrigin, noSniff = []string{"*"}, []string{"nosniff"}

func (rt *Router) guard(usage *Usage, access Access, action auditlog.Action, handler HandlerFunc) http.HandlerFunc {
	if action != notAudited {
		handler = rt.audited(action, access, handler)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		began := time.Now()
		w.Header()["X-Content-Type-Options"] = noSniff
		if access != SameOrigin && access != SignedIn {
			w.Header()["Access-Control-Allow-Origin"] = anyOrigin
		}
		var token *tokens.Token
		var err error
		if access < SameOrigin {
			token, err = rt.admit(w, r, access)
		}
		if r.ContentLength != 0 && token == nil {
			// Only a connection can have a deadline, and without one nobody is kept waiting.
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(strangerBodyTimeout))
		}
		if action != notAudited {
			r = r.WithContext(context.WithValue(r.Context(), tokenKey{}, token))
		}
		switch {
		case err != nil:
		case token == nil || token.IsFixed() || access == Send: // Sending never waits for news.
			err = handler(w, r)
		default:
			err = rt.whileValid(token, access, handler, w, r)
		}
		outcome := outcomeOf(err)
		if outcome == Failed && r.Context().Err() != nil {
			outcome = Answered // Its client has gone, which is no fault of the node's.
		}
		usage.add(outcome, time.Since(began))
		if err != nil && !errors.Is(err, ErrCutShort) {
			rt.writeError(w, err)
		}
	}
}

// unrouted answers CORS preflights, wrong methods and unknown paths.
func (rt *Router) unrouted(w http.ResponseWriter, r *http.Request) error {
	if r.Method == http.MethodOptions {
		w.Header().Set("Access-Control-Allow-Methods", "GET,POST,PUT,DELETE,OPTIONS")
		w.Header().Set("Access-Control-Allow-Headers", rt.spelling+",Authorization,Content-Type")
		w.Header().Set("Access-Control-Max-Age", "3600")
		if rt.PrivateNetwork && r.Header.Get("Access-Control-Request-Private-Network") == "true" {
			w.Header().Set("Access-Control-Allow-Private-Network", "true")
		}
		w.WriteHeader(http.StatusNoContent)
		return nil
	}
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
		if _, pattern := rt.mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			w.Header().Add("Allow", method)
		}
	}
	if w.Header().Get("Allow") != "" {
		return Errorf(http.StatusMethodNotAllowed, "Method Not Allowed")
	}
	return Errorf(http.StatusNotFound, "Not Found")
}
