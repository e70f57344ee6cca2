package index

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestSlowRequestsHoldUpOnlyTheirOwnKind(t *testing.T) {
	const history = "/v2/accounts/{address}/transactions"
	kinds := [][2]string{
		{"/v2/transactions", "?currency-greater-than=5"},
		{history, "?note-prefix=AA"},
		{history, "?after-time=2020-01-01"},
	}
	bubble.Test(t, func(t *testing.T) {
		g, release := newGates(), make(chan struct{})
		defer close(release)
		ask := func(kind [2]string, work func()) error {
			handler := g.limit(kind[0], func(http.ResponseWriter, *http.Request) error {
				work()
				return nil
			})
			return handler(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/"+kind[1], nil))
		}
		for _, kind := range kinds {
			began := time.Now()
			if err := ask(kind, func() {}); err != nil || time.Since(began) > 0 {
				t.Errorf("behind all slower kinds, %s takes %s: %v", kind, time.Since(began), err)
			}
			for range maxAtOnce {
				go func() { _ = ask(kind, func() { <-release }) }()
			}
			synctest.Wait()
			if ask(kind, func() {}) == nil {
				t.Errorf("%s has no limit", kind)
			}
		}
	})
}

// economy is a chain of payments with invoice numbers, of which a tenth go to one shop, a tenth are in groups of
// four, and a few are of an asset. Each block has one registration of keys.
type economy struct {
	*ledgertest.Chain
	index    *Index
	random   *rand.Rand
	accounts []base.Address
	asset    base.AssetID
	invoices int
	groups   []base.Digest
}

// assetHolders are the first accounts. The shop is one of them.
const assetHolders = 100

func newEconomy(t testing.TB, accounts int, fs vfs.FS) *economy {
	g := ledgertest.Genesis(accounts + 1)
	e := &economy{Chain: ledgertest.Open(t, g, fs), random: rand.New(rand.NewPCG(1, 1))}
	for _, a := range g.Alloc[1:] { // Not the voter, whom a registration would take offline.
		e.accounts = append(e.accounts, a.Address)
	}
	e.asset = e.CreateAsset(alice, txn.AssetParams{Total: 1 << 50})
	var openings []*txn.Group
	for i := range assetHolders {
		holder := ledgertest.NewUser(1 + i)
		openings = append(openings,
			e.Transfer(holder, txn.Transfer{Asset: e.asset, Receiver: holder.Address}),
			e.Transfer(alice, txn.Transfer{Asset: e.asset, Receiver: holder.Address, Amount: 1 << 40}))
	}
	e.Commit(openings...)
	e.index = open(t, e.Ledger)
	apitest.Background(t, e.index.Run)
	return e
}

func (e *economy) shop() base.Address   { return e.accounts[1] }
func (e *economy) anyone() base.Address { return e.accounts[e.random.IntN(len(e.accounts))] }

func invoice(n int) []byte { return fmt.Appendf(nil, "invoice %d.", n) }

func (e *economy) draft() txn.Transaction {
	x := e.Payment(e.anyone(), e.anyone(), base.Amount(1+e.random.IntN(1000)))
	x.Note, x.LastValid = invoice(e.invoices), x.FirstValid+10
	e.invoices++
	switch kind := e.random.IntN(100); {
	case kind < 10:
		x.Receiver = e.shop()
	case kind < 13:
		x.Type, x.Sender = txn.AssetTransfer, e.accounts[e.random.IntN(assetHolders)]
		x.Transfer = txn.Transfer{Asset: e.asset, Receiver: e.accounts[e.random.IntN(assetHolders)], Amount: 1}
		x.Receiver, x.Amount = base.Address{}, 0
	}
	return x
}

func (e *economy) group(t testing.TB, members ...txn.Transaction) *txn.Group {
	if len(members) > 1 {
		txn.AssignGroup(members)
	}
	signed := make([]txn.Signed, len(members))
	for i := range members {
		signed[i] = txn.Signed{Transaction: members[i], Sig: [64]byte{1}}
	}
	g, err := txn.NewGroup(signed)
	if err != nil {
		t.Fatal(err)
	}
	g.MarkVerified()
	return g
}

// grow adds blocks of some size, and indexes each, until the chain has so many transactions.
func (e *economy) grow(t testing.TB, transactions, perBlock int) {
	for e.invoices < transactions {
		offline := e.Payment(e.anyone(), base.Address{}, 0)
		offline.Type = txn.KeyReg
		groups, ofFour := []*txn.Group{e.group(t, offline)}, base.Digest{}
		for end := e.invoices + perBlock; e.invoices < end; {
			if len(groups)%40 != 1 {
				groups = append(groups, e.group(t, e.draft()))
				continue
			}
			groups = append(groups, e.group(t, e.draft(), e.draft(), e.draft(), e.draft()))
			ofFour = groups[len(groups)-1].Txn(0).Group
		}
		e.groups = append(e.groups, ofFour)
		e.AwaitNaming()
		if err := e.index.Await(t.Context(), e.Commit(groups...).Round()); err != nil {
			t.Fatal(err)
		}
	}
}

func (e *economy) anyRound() base.Round { return 3 + base.Round(e.random.IntN(len(e.groups))) }

// anyTime is that of a round in the first half of the chain, so that much follows it.
func (e *economy) anyTime() string {
	h, _ := e.Store.Header(2 + e.anyRound()/2)
	return h.Time.Time().UTC().Format(time.RFC3339Nano)
}

// question is a request of which each asking goes to another part of the chain.
type question struct {
	name string
	path func() string
}

// questions ask for pages of some length.
func (e *economy) questions(limit int) []question {
	inBase64 := func(b []byte) string { return url.QueryEscape(base64.StdEncoding.EncodeToString(b)) }
	statement := func(account base.Address) string {
		return fmt.Sprintf("/allot/v1/accounts/%s/statement?limit=%d&from=%s", account, limit, e.anyTime())
	}
	search := fmt.Sprintf("/v2/transactions?limit=%d&", limit)
	return []question{
		{"statement", func() string { return statement(e.anyone()) }},
		{"statement of the shop", func() string { return statement(e.shop()) }},
		{"statement of an asset", func() string { return fmt.Sprint(statement(e.shop()), "&asset=", e.asset) }},
		{"past balance", func() string { return fmt.Sprint("/v2/accounts/", e.anyone(), "?round=", e.anyRound()) }},
		{"past balance of the shop", func() string { return fmt.Sprint("/v2/accounts/", e.shop(), "?round=", e.anyRound()) }},
		{"past holders", func() string {
			return fmt.Sprintf("/v2/assets/%d/balances?limit=%d&round=%d", e.asset, limit, e.anyRound())
		}},
		{"history", func() string { return fmt.Sprintf("/v2/accounts/%s/transactions?limit=%d", e.anyone(), limit) }},
		{"by time", func() string { return search + "after-time=" + e.anyTime() }},
		{"by group", func() string { return search + "group-id=" + inBase64(e.groups[e.random.IntN(len(e.groups))][:]) }},
		{"by rare type", func() string { return search + "tx-type=keyreg" }},
		{"by absent type", func() string { return search + "tx-type=afrz" }},
		{"by one note", func() string { return search + "note-prefix=" + inBase64(invoice(e.random.IntN(e.invoices))) }},
		{"by common prefix", func() string { return search + "note-prefix=" + inBase64([]byte("invoice")) }},
		{"by absent prefix", func() string { return search + "note-prefix=" + inBase64([]byte("invoice x")) }},
	}
}

func mustAnswer(t testing.TB, router http.Handler, path string) {
	w := httptest.NewRecorder()
	router.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	if w.Code != http.StatusOK {
		t.Fatalf("%s: %d %s", path, w.Code, w.Body)
	}
}

// Allocations stand in for time: reading a transaction makes several, and they do not depend on the machine.
func TestAnAnswerCostsByItsLengthAndNotByTheChains(t *testing.T) {
	const transactions, page = 20_000, 5
	bubble.Test(t, func(t *testing.T) {
		e := newEconomy(t, assetHolders, vfs.NewMem())
		e.grow(t, transactions, 200)
		synctest.Wait() // For the merges, whose allocations would count too.
		router := e.index.Handler("", "")
		for _, q := range e.questions(page) {
			if cost := testing.AllocsPerRun(5, func() { mustAnswer(t, router, q.path()) }); cost > transactions/10 {
				t.Errorf("%s: a page of %d takes %.0f allocations", q.name, page, cost)
			}
		}
	})
}

func TestALongPageFromManyBlocksHasWhatShortOnesHave(t *testing.T) {
	e := newEconomy(t, assetHolders, vfs.NewMem())
	e.grow(t, 3000, 10)
	c := apitest.NewClient(t, e.index.Handler("", ""))
	proposer := movement.Holding{Account: e.Proposer} // Their rewards are no transactions.
	for _, h := range []movement.Holding{{Account: e.shop()}, proposer} {
		long, short := statementOf(c, h, "&limit=1000"), statementOf(c, h, fmt.Sprint("&limit=", placesBeforeAhead-1))
		if len(long.Rows) < 2*placesAhead || !reflect.DeepEqual(long.Rows, short.Rows) {
			t.Errorf("one page has %d rows, and many have %d, or other ones", len(long.Rows), len(short.Rows))
		}
	}
}

// BenchmarkQuestions takes minutes and 5 GB of disk. Its pages have the default length.
func BenchmarkQuestions(b *testing.B) {
	b.Chdir(b.TempDir())
	e := newEconomy(b, 10_000, vfs.Default)
	router := e.index.Handler("", "")
	for _, millions := range []int{1, 10} {
		b.Run(fmt.Sprint(millions, " million"), func(b *testing.B) {
			e.grow(b, millions*1_000_000, 2000)
			time.Sleep(20 * time.Second) // For the merges and compactions, and for the system to write it all.
			for _, q := range e.questions(1000) {
				b.Run(q.name, func(b *testing.B) {
					var worst time.Duration
					for b.Loop() {
						path, began := q.path(), time.Now()
						mustAnswer(b, router, path)
						worst = max(worst, time.Since(began))
					}
					b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N), "mean-ms")
					b.ReportMetric(worst.Seconds()*1000, "worst-ms")
				})
			}
		})
	}
}
