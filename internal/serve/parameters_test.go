package serve_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/admin"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/devmode"
	"github.com/allot-ledger/allot/internal/serve/explorer"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/receipts"
	"github.com/allot-ledger/allot/internal/serve/specs"
	"github.com/allot-ledger/allot/internal/serve/web"
)

var voter, alice, bob = ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2)

// world is a node with every route, on a chain where every parameter can show.
type world struct {
	*testing.T
	chain *apitest.RichChain
	parts *parts
	// samples are values to try for a parameter or a wildcard, by its name.
	samples map[string][]string
}

func newWorld(t *testing.T) (*world, *index.Index) {
	c := apitest.NewRichChain(t)
	deleted, destroyed := c.Deploy(bob, ""), c.Asset+2
	c.Confirm(
		c.CallApps(bob, txn.Call{App: c.App, OnCompletion: txn.ClearState}),
		c.CallApps(bob, txn.Call{App: deleted, OnCompletion: txn.DeleteApplication}),
	)
	payout := c.Payment(bob.Address, alice.Address, 1)
	payout.GenesisID, payout.Lease = "", txn.Lease{1}
	c.Confirm(c.Sign(bob, payout))
	for amount := range base.Amount(2) {
		if err := c.Submit(c.Pay(voter, bob.Address, amount)); err != nil {
			t.Fatal(err)
		}
	}
	x, err := index.Open(c.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	apitest.Background(t, x.Run)
	p := &parts{restart: block.NewRestart(c.Ledger.Final().Tip(), []base.Address{voter.Address}, nil)}
	admin.Register(c.Router, admin.Config{
		Ledger: c.Ledger, Names: health.NamesOf(c.Ledger.Genesis()),
		Metrics: health.NewMetrics(p.Status), Log: slog.New(slog.DiscardHandler),
		Reports: p, Keys: p, Calendar: p, Approvals: p, Restarts: p,
		Backup: func(context.Context, io.Writer) error { return nil },
	})
	receipts.Register(c.Router, c.Ledger, x)
	files, err := specs.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	specs.Shelf{Store: files, Ledger: c.Ledger}.Register(c.Router)
	explorer.Register(c.Router, explorer.Config{
		Ledger: c.Ledger, Pool: c.Pool, Activity: activity.New(), Status: p.Status, Index: x,
	})

	first, err := c.Store.FinalBlock(1)
	if err != nil {
		t.Fatal(err)
	}
	grouped := first.Payset[0].Txn(0)
	if err := x.Await(t.Context(), c.Ledger.Final().Round()); err != nil {
		t.Fatal(err)
	}
	calls, err := x.Search(t.Context(), index.Query{App: c.Callee, NewestFirst: true, MaxRound: c.Ledger.Final().Round(), Limit: 1})
	if err != nil {
		t.Fatal(err)
	}
	accounts := []string{alice.Address.String(), bob.Address.String(), voter.Address.String()}
	asset, app := fmt.Sprint(c.Asset), fmt.Sprint(c.App)
	w := &world{T: t, chain: c, parts: p, samples: map[string][]string{
		"asset":       {asset, fmt.Sprint(destroyed)},
		"app":         {app, fmt.Sprint(deleted)},
		"series":      {txn.Series{}.String()},
		"file":        {"app.js"},
		"txid":        {grouped.ID.String(), c.Pending.String(), calls.Entries[0].Txn.ID.String()},
		"group-id":    {base64.StdEncoding.EncodeToString(grouped.Group[:])},
		"hash":        {p.restart.Hash().String()},
		"next":        {"1", "6.0", "99.0", "1.0.0", asset, app, "str:d", accounts[0], accounts[1]},
		"assets":      {asset},
		"boxes":       {"64"},
		"name":        {"str:d", "str:empty", "clean"},
		"key":         {"str:k"},
		"bytes":       {"str:v"},
		"prefix":      {"str:e"},
		"unit":        {"Ü"},
		"q":           {"1", "pears"},
		"rows":        {"3.0.0"},
		"zone":        {"Asia/Tokyo"},
		"param":       {"min_fee=2000"},
		"note-prefix": {"//8="},
		"after-time":  {"2100-01-01"},
		"before-time": {"2000-01-01"},
		"after":       {"1.end"},
		"after-block": {first.Hash().String()},
	}}
	for name := range strings.FieldsSeq("account counterparty with address auth-addr creator sender-address voter without holders proposers expired absent") {
		w.samples[name] = accounts
	}
	return w, x
}

// values returns good ones for a parameter: those that its schema lists, or else samples.
func (w *world) values(p *openapi3.Parameter) (values []string) {
	schema := p.Schema.Value
	if schema.Items != nil {
		schema = schema.Items.Value
	}
	for _, choice := range schema.Enum {
		values = append(values, choice.(string))
	}
	switch {
	case values != nil:
		return values
	case schema.Type.Is(openapi3.TypeBoolean):
		return []string{"True"} // As Python spells it.
	case w.samples[p.Name] != nil:
		return w.samples[p.Name]
	case schema.Format == "date":
		return []string{"2100-01-01", "2000-01-01"}
	case schema.Format == "date-time":
		return []string{"2100-01-01T00:00:00Z", "2000-01-01T00:00:00Z"}
	}
	return []string{"1", "3", "1000000000000000"}
}

// port is a handler with one operation of its document.
type port struct {
	*world
	http.Handler
	apitest.Operation
}

// reply is all that a request brought about.
type reply struct {
	status      int
	body, asked string
}

func (p port) send(path, query, body string) reply {
	r := httptest.NewRequest(p.Method, path, strings.NewReader(body))
	r.URL.RawQuery = strings.Trim(query, "&")
	r.Header.Set("Authorization", "Bearer "+apitest.Token)
	if p.Access() == web.Admin {
		r.Header.Set("Authorization", "Bearer "+apitest.AdminToken)
	}
	w := httptest.NewRecorder()
	p.parts.asked = ""
	p.ServeHTTP(w, r)
	return reply{status: w.Code, body: w.Body.String(), asked: p.parts.asked}
}

func (p port) ask(path, query string) reply {
	switch p.Path {
	case "/v2/teal/compile":
		return p.send(path, query, "int 1")
	case "/v2/transactions/simulate":
		return p.send(path, query, "\x81\xaatxn-groups\x91\x81\xa4txns\x91"+string(p.chain.Trials[0].Txn(0).Raw))
	}
	return p.send(path, query, "")
}

// paths returns the route's path with each combination of samples.
func (p port) paths() []string {
	paths := []string{p.Path}
	for _, wildcard := range p.In(openapi3.ParameterInPath) {
		var filled []string
		for _, path := range paths {
			for _, value := range p.values(wildcard) {
				filled = append(filled, strings.Replace(path, "{"+wildcard.Name+"}", value, 1))
			}
		}
		paths = filled
	}
	return paths
}

// contexts returns queries to add a parameter to: the empty one, and those with a parameter that others need.
func (p port) contexts(tried string) []string {
	queries := []string{""}
	for _, q := range p.In(openapi3.ParameterInQuery) {
		if q.Name != tried && (q.Required || q.Name == "address" || q.Name == "hash" || q.Name == "include") {
			for _, value := range p.values(q) {
				queries = append(queries, q.Name+"="+value)
			}
		}
	}
	if tried == "account" && p.Method == http.MethodPost && strings.HasSuffix(p.Path, "/state") {
		queries = append(queries, "key=str:k&uint=1")
	} else if tried == "key" && p.Method == http.MethodPost {
		queries = append(queries, "uint=1")
	}
	return queries
}

func (p port) mustRefuse(got reply, what, words string) {
	p.Helper()
	if got.status != http.StatusBadRequest || !strings.Contains(got.body, words) || got.asked != "" {
		p.Errorf("%s %s, %s: got %d %.200s, want a 400 with %q", p.Method, p.Path, what, got.status, got.body, words)
	}
}

// hasEffect reports whether some value of a parameter is taken, and changes what happens.
func (p port) hasEffect(q *openapi3.Parameter) bool {
	for _, path := range p.paths() {
		for _, context := range p.contexts(q.Name) {
			without := p.ask(path, context)
			for _, value := range p.values(q) {
				with := p.ask(path, context+"&"+q.Name+"="+url.QueryEscape(value))
				if with.status == http.StatusOK && with != without {
					return true
				}
			}
		}
	}
	return false
}

func (p port) checkParameter(q *openapi3.Parameter) {
	path, contexts := p.paths()[0], p.contexts(q.Name)
	given := func(value string) string {
		return contexts[len(contexts)-1] + "&" + q.Name + "=" + url.QueryEscape(value)
	}
	good, schema := p.values(q)[0], q.Schema.Value
	if q.Name != "next" {
		p.mustRefuse(p.ask(path, given("")), "an empty "+q.Name, q.Name)
	}
	if !schema.Type.Is(openapi3.TypeArray) {
		p.mustRefuse(p.ask(path, given(good)+"&"+q.Name+"="+url.QueryEscape(good)), q.Name+" twice", q.Name)
	}
	if schema.Min != nil && *schema.Min > 0 {
		p.mustRefuse(p.ask(path, given("0")), q.Name+"=0", q.Name)
	}
	if isFreeText := p.Path == "/v2/assets" && (q.Name == "name" || q.Name == "unit"); !isFreeText {
		got := p.ask(path, given("-bogus"))
		if got.status < http.StatusBadRequest || got.status >= http.StatusInternalServerError || got.asked != "" {
			p.Errorf("%s %s took %s=-bogus: %d %.200s", p.Method, p.Path, q.Name, got.status, got.body)
		}
	}
	switch {
	case q.Deprecated:
		p.mustRefuse(p.ask(path, given(good)), q.Name, q.Name)
	case strings.HasPrefix(q.Description, "Only the last final round"):
		p.mustRefuse(p.ask(path, given("1")), "a past round", "round")
		if got := p.ask(path, given(fmt.Sprint(p.chain.Ledger.Final().Round()))); got.status != http.StatusOK {
			p.Errorf("%s refuses the present round: %s", p.Path, got.body)
		}
	case q.Name == "round" && strings.Contains(p.Path, "{txid}"): // It only says where to look.
		if right, wrong := p.ask(path, "round=1"), p.ask(path, "round=2"); right.status != 200 || wrong.status != 404 {
			p.Errorf("%s: got %d for the right round, and %d for another", p.Path, right.status, wrong.status)
		}
	case q.Name == "after-block": // It is only a condition.
		right, wrong := p.ask(path, given(good)+"&after=1.end"), p.ask(path, given(good)+"&after=2.end")
		if right.status != http.StatusOK || wrong.status != http.StatusConflict {
			p.Errorf("after-block: got %d for the right one, and %d for another", right.status, wrong.status)
		}
	case q.Name == "as": // Each link is random, so any two replies differ.
		if own, other := p.ask(path, "as=api.token"), p.ask(path, "as=other"); own.status != 200 || other.status != 403 {
			p.Errorf("as: got %d for the token's own name, and %d for another", own.status, other.status)
		}
	case q.Name == "skip-pq-address-check":
		u := ledgertest.NewFalconUser(1, true)
		body := string(u.Sign(p.chain.FalconPayment(u.Address, bob.Address, 1)).Raw)
		p.mustRefuse(p.send(path, "", body), "an address on the curve", "curve point")
		p.mustRefuse(p.send(path, given("true"), body), "an account without coins", "overspend")
	case q.Name == "wait":
		began := time.Now()
		p.ask(path, "after=99.end&wait=3")
		if time.Since(began) != 3*time.Second {
			p.Errorf("%s waited %s, not 3 s", p.Path, time.Since(began))
		}
	case strings.HasPrefix(q.Description, "Always met"):
		if with, without := p.ask(path, given(good)), p.ask(path, ""); with != without {
			p.Errorf("%s with %s: got %.200s, and without it %.200s", p.Path, q.Name, with.body, without.body)
		}
	case !p.hasEffect(q):
		p.Errorf("%s %s: %s has no effect", p.Method, p.Path, q.Name)
	}
}

func (p port) check() {
	path := p.paths()[0]
	p.mustRefuse(p.ask(path, "asset_id=5"), "an unknown parameter", "asset_id")
	p.mustRefuse(p.ask(path, "limit=%zz"), "a bad escape", "limit=%zz")
	p.mustRefuse(p.ask(path, "limit=1;next=2"), "a semicolon", "semicolon")
	if p.Method != http.MethodGet && p.RequestBody == nil {
		p.mustRefuse(p.send(path, "", `{"rounds":5}`), "a body", "takes no body")
	}
	for _, wildcard := range p.In(openapi3.ParameterInPath) {
		bad := p
		bad.Path = strings.Replace(p.Path, "{"+wildcard.Name+"}", "-1", 1)
		if wildcard.Name != "file" {
			p.mustRefuse(p.ask(bad.paths()[0], ""), "a bad "+wildcard.Name, wildcard.Name)
		}
	}
	for _, q := range p.In(openapi3.ParameterInQuery) {
		p.checkParameter(q)
	}
}

func TestEveryParameterIsHonouredOrRefused(t *testing.T) {
	bubble.Test(t, func(t *testing.T) { // Some replies have the time, which stands still here.
		w, x := newWorld(t)
		w.chain.CheckRoutes(devmode.Routes(w.parts, apitest.Token).Routes()...)
		node := devmode.Handler(w.parts, apitest.Token, w.chain.Router)
		for _, o := range w.chain.Operations() {
			port{world: w, Handler: node, Operation: o}.check()
		}
		indexer := apitest.NewClient(t, x.Handler(apitest.Token, apitest.AdminToken))
		indexer.CheckRoutes()
		for _, o := range indexer.Operations() {
			port{world: w, Handler: indexer.Router, Operation: o}.check()
		}

		steer := port{world: w, Handler: node, Operation: apitest.Operation{
			Operation: &openapi3.Operation{Security: &openapi3.SecurityRequirements{{"adminToken": nil}}}, Method: http.MethodPost,
		}}
		steer.mustRefuse(steer.ask("/allot/v1/upgrade", "withdraw=true&version=3"), "both", "withdraw")
		w.parts.heard = true
		stays := fmt.Sprintf("hash=%s&without=%s", w.parts.restart.Hash(), voter.Address)
		steer.mustRefuse(steer.ask("/allot/v1/restart", stays), "both", "who stays")
		for _, nothing := range []string{"null", "{}\n"} {
			if got := steer.send("/allot/v1/resume", "", nothing); got.status != http.StatusOK {
				t.Errorf("the body %q: got %+v", nothing, got)
			}
		}
	})
}

func TestAValueThatStandsForNoneIsNoFilter(t *testing.T) {
	_, x := newWorld(t)
	indexer := apitest.NewClient(t, x.Handler("", ""))
	noGroup := url.QueryEscape(base64.StdEncoding.EncodeToString(make([]byte, 32)))
	indexer.Refused("/v2/transactions?group-id="+noGroup, nil, 400, "group-id")
	indexer.Refused("/v2/transactions?note-prefix=%0A", nil, 400, "note-prefix")
	indexer.Refused("/v2/accounts?auth-addr="+base.Address{}.String(), nil, 400, "auth-addr")
}

func TestALinkToTheExplorerOpensWhateverASiteHasAddedToIt(t *testing.T) {
	w, _ := newWorld(t)
	for _, path := range []string{"/", "/explorer/"} {
		r, reply := httptest.NewRequest(http.MethodGet, path+"?utm_source=mail&fbclid=1", nil), httptest.NewRecorder()
		r.Header.Set("Accept", "text/html,application/xhtml+xml,*/*;q=0.8")
		w.chain.Router.ServeHTTP(reply, r)
		if reply.Code != http.StatusFound || reply.Header().Get("Location") != "./" {
			t.Errorf("%s: got %d %s", path, reply.Code, reply.Body)
		}
	}
}

func TestExcludeIncludeAndBoxNames(t *testing.T) {
	w, x := newWorld(t)
	indexer := apitest.NewClient(t, x.Handler("", ""))
	account, boxes := "/v2/accounts/"+alice.Address.String(), fmt.Sprintf("/v2/applications/%d/box", w.chain.App)
	for _, exclude := range []string{"created-apps-params,assets", "created-apps-params&exclude=assets"} {
		for _, a := range []api.Account{
			apitest.Get[api.Account](w.chain.Client, account+"?exclude="+exclude),
			apitest.Get[api.AccountLookup](indexer, account+"?exclude="+exclude).Account,
		} {
			apps := []base.AppID{a.CreatedApps[0].ID, a.CreatedApps[1].ID}
			if !slices.Equal(apps, []base.AppID{w.chain.Callee, w.chain.App}) || a.CreatedApps[0].Params != nil ||
				a.Assets != nil || a.CreatedAssets[0].Params.Decimals != 2 {
				t.Errorf("exclude=%s: got %+v", exclude, a)
			}
		}
	}
	for _, c := range []apitest.Client{w.chain.Client, indexer} {
		if body := c.Call(account+"?exclude=created-assets-params", nil).Body.String(); strings.Contains(body, "decimals") {
			t.Errorf("the assets still have their parameters: %s", body)
		}
		c.Refused(account+"?exclude=none,assets", nil, 400, "none goes with no other")
		for name, want := range map[string]string{"abi:uint8:100": "d", `abi:(byte,byte[4]):[101,"bXB0eQ=="]`: "empty"} {
			if got := apitest.Get[api.BoxReply](c, boxes+"?name="+url.QueryEscape(name)); string(got.Name) != want {
				t.Errorf("%s: got the box %q", name, got.Name)
			}
		}
		for _, name := range []string{"uint8", "uint8:256", "uint8:-1", "uint8[2]:[1,null]", "ufixed8x1:1e999999", "uint8:0x64", "cheque:1"} {
			c.Refused(boxes+"?name="+url.QueryEscape("abi:"+name), nil, 400, "parameter name")
		}
	}
	w.chain.Call(account+"?exclude=created-apps-params,created-assets-params&format=msgpack", nil)
	if page := apitest.Get[api.Boxes](w.chain.Client, boxes+"es?max=1&include=values"); len(page.Boxes) != 1 || page.Next == "" {
		t.Errorf("max beside another parameter: got %+v", page)
	}
}
