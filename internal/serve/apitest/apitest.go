// Package apitest serves the API over a chain without agreement, and holds every reply to the
// OpenAPI document.
package apitest

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// The tokens of every Node.
const (
	Token      = "user-token"
	AdminToken = "admin-token"
)

// Node is a chain with a pool and the API's routes.
type Node struct {
	*ledgertest.Chain
	Client
	Pool *pool.Pool
	// NotReady is what Ready returns. Refusal, unless it is nil, is what Submit returns.
	NotReady, Refusal error
}

// New starts a node that ends with the test.
func New(t testing.TB, g *genesis.Genesis) *Node {
	n := &Node{Chain: ledgertest.New(t, g)}
	n.Pool = pool.New(n.Ledger, pool.Config{})
	n.Client = NewClient(t, algod.New(algod.Config{
		Token:      Token,
		AdminToken: AdminToken,
		Ledger:     n.Ledger,
		Store:      n.Store,
		Pool:       n.Pool,
		Node:       n,
	}))
	return n
}

// Submit implements algod.Node.
func (n *Node) Submit(g *txn.Group) error {
	if n.Refusal != nil {
		return n.Refusal
	}
	if errs := n.Pool.Submit(g); errs != nil {
		return errs[0]
	}
	return nil
}

// Ready implements algod.Node.
func (n *Node) Ready() error { return n.NotReady }

// Confirm makes the next block final with these groups, and tells the pool.
func (n *Node) Confirm(groups ...*txn.Group) { n.Pool.Rebase(n.Commit(groups...)) }

// Client calls a router, and fails the test on any reply that the router's own document does not allow,
// or whose MessagePack is not canonical.
type Client struct {
	Router *web.Router
	t      testing.TB
	doc    *openapi3.T
}

// NewClient reads and validates the router's document.
func NewClient(t testing.TB, router *web.Router) Client {
	t.Helper()
	w := httptest.NewRecorder()
	router.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/openapi.json", nil))
	doc, err := openapi3.NewLoader().LoadFromData(w.Body.Bytes())
	if err == nil {
		err = doc.Validate(t.Context())
	}
	if err != nil {
		t.Fatal("the OpenAPI document:", err)
	}
	return Client{router, t, doc}
}

// Do makes a request, as it is.
func (c Client) Do(r *http.Request) *httptest.ResponseRecorder {
	c.t.Helper()
	w := httptest.NewRecorder()
	c.Router.ServeHTTP(w, r)
	method, path, _ := strings.Cut(r.Pattern, " ")
	if path == "" {
		return w // No route matched.
	}
	item := c.doc.Paths.Value(documented(path))
	if item == nil || item.GetOperation(method) == nil {
		c.t.Fatalf("%s is not documented", r.Pattern)
	}
	operation := item.GetOperation(method)
	contentType := w.Header().Get("Content-Type")
	err := openapi3filter.ValidateResponse(r.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{
			Request: r,
			Route:   &routers.Route{Spec: c.doc, Operation: operation},
		},
		Status: w.Code,
		Header: w.Header(),
		Body:   io.NopCloser(bytes.NewReader(w.Body.Bytes())),
		Options: &openapi3filter.Options{
			IncludeResponseStatus: true,
			ExcludeResponseBody:   contentType != "application/json",
		},
	})
	if err == nil && contentType == "application/msgpack" {
		_, err = Unpack(w.Body.Bytes())
	}
	if err != nil {
		c.t.Errorf("%s %s: %.600s", r.Method, r.URL, err)
	}
	return w
}

func documented(path string) string { return strings.TrimSuffix(path, "{$}") }

// Call makes a request with the API token: a POST if there is a body, and else a GET.
func (c Client) Call(path string, body []byte) *httptest.ResponseRecorder {
	c.t.Helper()
	r := httptest.NewRequest(http.MethodGet, path, bytes.NewReader(body))
	if body != nil {
		r.Method = http.MethodPost
	}
	r.Header.Set("Authorization", "Bearer "+Token)
	return c.Do(r)
}

// Refused fails the test unless a Call gets the status and a message with the words.
func (c Client) Refused(path string, body []byte, status int, words string) {
	c.t.Helper()
	if w := c.Call(path, body); w.Code != status || !strings.Contains(w.Body.String(), words) {
		c.t.Errorf("%s: got %d %s, want %d with %q", path, w.Code, w.Body, status, words)
	}
}

// Get decodes a reply that must be a success.
func Get[T any](c Client, path string) (reply T) {
	c.t.Helper()
	w := c.Call(path, nil)
	if err := json.Unmarshal(w.Body.Bytes(), &reply); err != nil || w.Code != http.StatusOK {
		c.t.Fatalf("%s: %d %.300s (%v)", path, w.Code, w.Body, err)
	}
	return reply
}

// Background runs a part of a node until stop is called or the test ends.
func Background(t testing.TB, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	return stop
}

// Lacks skips a test that needs a client which this machine does not have. In CI it fails the test.
func Lacks(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(why)
	}
	t.Skip(why)
}
