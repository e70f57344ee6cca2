package node

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/tokens"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// guardedNode has not started, and has a token named after each scope.
type guardedNode struct {
	*Node
	secrets map[tokens.Scope]string
}

func openGuarded(t *testing.T, g *genesis.Genesis, settings string) guardedNode {
	dir, c := config.Dir(t.TempDir()), paytest.Must(config.Parse([]byte(settings)))(t)
	c.API.Listen, c.P2P.Listen = "127.0.0.1:0", []string{"/ip4/127.0.0.1/tcp/0"}
	if err := os.WriteFile(dir.GenesisFile(), g.JSON(), 0o600); err != nil {
		t.Fatal(err)
	}
	secrets := map[tokens.Scope]string{}
	for _, scope := range []tokens.Scope{tokens.Read, tokens.Send} {
		terms := tokens.Terms{Name: scope.String(), Scope: scope}
		secrets[scope] = paytest.Must(tokens.File(dir.NamedTokensFile()).Add(terms))(t)
	}
	n := paytest.Must(Open(dir, c, slog.New(slog.DiscardHandler)))(t)
	t.Cleanup(func() { n.Close() })
	return guardedNode{Node: n, secrets: secrets}
}

var wildcard = regexp.MustCompile(`\{\w+\}`)

// admitted asks every route with a header, and returns those that do not refuse it. The query is one that none
// takes, so no handler runs.
func (n guardedNode) admitted(header, token string) (patterns []string) {
	for prefix, router := range map[string]*web.Router{"": n.routes, api.IndexPath: n.indexRoutes} {
		for _, route := range router.Routes() {
			path := prefix + strings.TrimSuffix(route.Path, "{$}")
			w := httptest.NewRecorder()
			r := httptest.NewRequest(route.Method, wildcard.ReplaceAllString(path, "1")+"?unknown", nil)
			r.Header.Set(header, token)
			n.routes.ServeHTTP(w, r)
			if w.Code != http.StatusUnauthorized && w.Code != http.StatusForbidden {
				patterns = append(patterns, route.Method+" "+path)
			}
		}
	}
	slices.Sort(patterns)
	return patterns
}

func expectRoutes(t *testing.T, got []string, want ...string) {
	t.Helper()
	if want = slices.Sorted(slices.Values(want)); !slices.Equal(got, want) {
		t.Errorf("these answer:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func permissioned() *genesis.Genesis {
	g := ledgertest.Genesis(1)
	g.Authority = ledgertest.NewUser(0).Address
	return g
}

func TestExactlyTheseRoutesAnswerAStranger(t *testing.T) {
	always := []string{
		"GET /health", "GET /ready", "GET /openapi.json", "GET /indexer/openapi.json",
		"GET /", "GET /explorer/", "GET /explorer/{file}", "POST /explorer/data/session", "DELETE /explorer/data/session",
	}
	onOpenNetworks := append([]string{"GET /versions", "GET /genesis", "GET /allot/v1/genesis", "GET /indexer/health"}, always...)
	for _, released := range []string{"version = 1", "version = 2\n[api]\nexplorer = true"} {
		expectRoutes(t, openGuarded(t, ledgertest.Genesis(1), released).admitted(web.TokenHeader, ""), onOpenNetworks...)
	}
	closed := openGuarded(t, permissioned(), "")
	expectRoutes(t, closed.admitted(web.TokenHeader, ""), always...)
	expectRoutes(t, closed.admitted(web.TokenHeader, "wrong"), always...)

	public := openGuarded(t, permissioned(), "[api]\nexplorer_public = true").admitted(web.TokenHeader, "")
	if !slices.Contains(public, "GET /explorer/data/search") {
		t.Error("a public explorer opens only", public)
	}
	isPage := func(route string) bool { return strings.HasPrefix(route, "GET /explorer/data/") }
	expectRoutes(t, slices.DeleteFunc(public, isPage), append(always, "POST /explorer/data/with-files")...)
}

func TestOnlyATokenLearnsWhyAPermissionedNodeIsNotReady(t *testing.T) {
	n := openGuarded(t, permissioned(), "")
	reason := n.Ready().Error()
	expect := func() {
		t.Helper()
		for token, isTold := range map[string]bool{"": false, "wrong": false, n.secrets[tokens.Read]: true} {
			r := paytest.Must(http.NewRequest(http.MethodGet, n.APIURL()+"/ready", nil))(t)
			r.Header.Set(web.TokenHeader, token)
			reply := paytest.Must(http.DefaultClient.Do(r))(t) //nolint:bodyclose // It is closed below.
			body := paytest.Must(io.ReadAll(reply.Body))(t)
			reply.Body.Close()
			if reply.StatusCode != http.StatusServiceUnavailable || strings.Contains(string(body), reason) != isTold {
				t.Errorf("with %q: %d %s", token, reply.StatusCode, body)
			}
		}
	}
	n.ports.API.Serve(n.routes)
	expect()
	reason = "Fetching a snapshot."
	if err := serveWaiting(n.ports, func() health.Status { return health.Status{Summary: reason} }); err != nil {
		t.Fatal(err)
	}
	expect()
}

func TestAReadTokenChangesNothingAndASendTokenOnlySends(t *testing.T) {
	n := openGuarded(t, permissioned(), "")
	reads := n.admitted(web.TokenHeader, n.secrets[tokens.Read])
	expectRoutes(t, n.admitted("Authorization", "Bearer "+n.secrets[tokens.Read]), reads...)
	expectRoutes(t, n.admitted(web.TokenHeader, n.secrets[tokens.Send]), append(reads, "POST /v2/transactions")...)
	asIndexer := n.admitted(index.TokenHeader, n.secrets[tokens.Read])
	for _, route := range []string{"GET /indexer/allot/v1/movements", "GET /indexer/health"} {
		if !slices.Contains(reads, route) || !slices.Contains(asIndexer, route) {
			t.Error("a read token does not open", route)
		}
	}
	if !slices.Contains(reads, "GET /metrics") || slices.Contains(reads, "GET /allot/v1/export") {
		t.Error("a read token opens", reads)
	}
	expectRoutes(t, slices.DeleteFunc(reads, func(route string) bool { return strings.HasPrefix(route, "GET ") }),
		"POST /v2/transactions/simulate", "POST /v2/teal/compile", "POST /v2/teal/disassemble", "POST /explorer/data/with-files",
		"POST /allot/v1/explorer/links", "POST /explorer/data/session", "DELETE /explorer/data/session")
}
