// Package feed runs `allot feed` against real indexes, a real PostgreSQL and receivers on loopback.
package feed

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli"
	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
)

var alice, bob, carol = ledgertest.NewUser(1), ledgertest.NewUser(2), ledgertest.NewUser(3)

// asProgram is the first argument with which the tests' own program is allot.
const asProgram = "as-allot"

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == asProgram {
		os.Exit(cli.Main(os.Args[2:], os.Stdin, os.Stdout, os.Stderr))
	}
	home, err := os.MkdirTemp("", "allot-home-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(home)
	defer postgresServer.remove()
	os.Setenv("ALLOT_HOME", home)
	os.Setenv("ALLOT_TOKEN", apitest.Token)
	m.Run()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sameLines(t testing.TB, what string, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("%s: of %d lines and %d wanted, from line %d: got %q, want %q",
				what, len(got), len(want), i, got[i:min(len(got), i+3)], want[i:min(len(want), i+3)])
		}
	}
}

func await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(paytest.Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain for " + what)
		}
	}
}

type buffer = clitest.Buffer

// command is a run of allot in this process.
type command struct {
	testing.TB
	out, log buffer
	cancel   func()
	wait     func() error
}

func start(t testing.TB, format string, values ...any) *command {
	patience := paytest.Patience
	if _, isBenchmark := t.(*testing.B); isBenchmark {
		patience = time.Hour
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	c, done := &command{TB: t, cancel: cancel}, make(chan error, 1)
	c.wait = sync.OnceValue(func() error { return <-done })
	go func() { done <- cli.Run(ctx, strings.Fields(fmt.Sprintf(format, values...)), nil, &c.out, &c.log) }()
	t.Cleanup(func() { _ = c.wait() })
	return c
}

// succeeds waits for the end, and returns the output.
func (c *command) succeeds() string {
	c.Helper()
	if err := c.wait(); err != nil {
		c.Fatalf("%v\n%s", err, &c.log)
	}
	return c.out.String()
}

func (c *command) stop() string {
	c.Helper()
	c.cancel()
	return c.succeeds()
}

func (c *command) says(words string) {
	c.Helper()
	await(c, fmt.Sprintf("the feed to say %q", words), func() bool { return strings.Contains(c.log.String(), words) })
}

// fails waits for the end. What it says must not give the password away.
func (c *command) fails(cause string) {
	c.Helper()
	err := c.wait()
	if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error()+c.log.String(), password) {
		c.Fatalf("got %v, want %q\n%s", err, cause, &c.log)
	}
}

// node is a chain with its index. Those that are given the same steps have the same blocks.
type node struct {
	*ledgertest.Chain
	url     string
	traffic *ledgertest.Traffic
	// before, if it is set, sees each request first, and may answer it.
	before atomic.Pointer[func(http.ResponseWriter, *http.Request) (isAnswered bool)]
}

func newNode(t testing.TB) *node {
	n := &node{traffic: ledgertest.NewTraffic(rand.New(rand.NewPCG(1, 0)), false)}
	n.traffic.AppShare = 3
	n.serve(t, ledgertest.New(t, n.traffic.Genesis))
	return n
}

func (n *node) serve(t testing.TB, chain *ledgertest.Chain) {
	x := paytest.Must(index.Open(chain.Ledger))(t)
	apitest.Background(t, x.Run)
	routes := x.Handler(apitest.Token, apitest.AdminToken)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if before := n.before.Load(); before == nil || !(*before)(w, r) {
			routes.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	n.Chain, n.url = chain, server.URL
}

// newBusyNode has contracts that have made every kind of inner movement, and then random traffic up to a round.
func newBusyNode(t testing.TB, last base.Round) *node {
	n := newNode(t)
	n.UseTreasuries(carol, ledgertest.NewUser(4))
	n.goOnTo(last)
	return n
}

func (n *node) round() base.Round { return n.Ledger.Final().Round() }

func (n *node) goOnTo(last base.Round) {
	for n.round() < last {
		n.AwaitNaming() // Else it is chance which block names a checkpoint.
		n.Proposer = n.traffic.Address()
		n.Commit(n.traffic.Valid(n.Ledger.Final(), []int{30, 8, 0}[(n.round()+1)%3])...)
	}
}

// cutPages makes most pages end within a round. Unless it is 0, one reply in so many breaks off.
func (n *node) cutPages(limit string, breakEvery int64) {
	var count atomic.Int64
	n.before.Store(new(func(w http.ResponseWriter, r *http.Request) bool {
		if query := r.URL.Query(); query.Has("limit") {
			query.Set("limit", limit)
			r.URL.RawQuery = query.Encode()
		}
		if breakEvery == 0 || count.Add(1)%breakEvery != 0 {
			return false
		}
		w.Header().Set("Content-Length", "1000")
		_, _ = w.Write([]byte(`{"movements": [`))
		return true
	}))
}

func sorted(lines []string) []string { return slices.Sorted(slices.Values(lines)) }
