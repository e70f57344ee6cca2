package index

import (
	"fmt"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// gapped has history from round 20 on. Alice paid 1 before that, and 2 and 3 since.
type gapped struct {
	*ledgertest.Chain
	lost, kept txn.ID
	old, young base.AssetID
}

func newGapped(t *testing.T) *gapped {
	g := &gapped{Chain: ledgertest.New(t, ledgertest.Genesis(3))}
	g.old = g.CreateAsset(bob, txn.AssetParams{Total: 1})
	lost, kept := g.Pay(alice, bob.Address, 1), g.Pay(alice, bob.Address, 2)
	g.lost, g.kept = lost.ID(), kept.ID()
	for g.Commit(lost); g.Ledger.Final().Round() < 29; {
		g.Commit()
	}
	g.Commit(kept)
	g.young = g.CreateAsset(bob, txn.AssetParams{Total: 1})
	g.Commit(g.Pay(alice, bob.Address, 3))
	return g
}

func (g *gapped) check(t *testing.T, c apitest.Client) {
	start, err := g.Store.Header(20)
	if err != nil {
		t.Fatal(err)
	}
	since := func(d time.Duration) string {
		return "after-time=" + start.Time.Time().Add(d).UTC().Format(time.RFC3339)
	}
	mine, all := "/v2/accounts/"+alice.Address.String()+"/transactions?", "/v2/transactions?"
	for _, path := range []string{
		mine + "min-round=19", mine + "min-round=0", mine + "round=2", mine + "max-round=19", mine + since(-time.Second),
		mine + "next=30.0", mine + "tx-type=keyreg", all, all + "max-round=31", all + "next=2.0", all + "before-time=2100-01-01",
		all + "txid=" + g.lost.String(), fmt.Sprint(all, "asset-id=", g.old), fmt.Sprintf("/v2/assets/%d/transactions", g.old),
		"/v2/applications/7/logs", "/v2/block-headers", "/v2/block-headers?min-round=19", "/v2/block-headers?next=18",
		"/v2/block-headers?" + since(-time.Second),
	} {
		c.Refused(path, nil, 400, `"data":{"first-round":20}`)
	}
	for path, want := range map[string][]base.Amount{
		mine + "min-round=20":                        {3, 2},
		mine + since(0):                              {3, 2},
		all + "min-round=20":                         {2, 0, 3},
		all + "round=30":                             {2},
		all + "txid=" + g.kept.String():              {2},
		fmt.Sprint(all, "asset-id=", g.young):        {0},
		all + "min-round=20&txid=" + g.lost.String(): nil,
	} {
		if got := amounts(c, path+"&limit=1"); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
	if page := apitest.Get[api.TransactionPage](c, mine); len(page.Transactions) != 2 || page.First != 20 || page.Next != "30.0" {
		t.Errorf("the newest: got %+v", page)
	}
	for _, query := range []string{"min-round=20", "next=19"} {
		if page := apitest.Get[api.HeaderPage](c, "/v2/block-headers?"+query); len(page.Blocks) != 13 {
			t.Errorf("%s: got %d headers", query, len(page.Blocks))
		}
	}
	assets := apitest.Get[api.AssetPage](c, "/v2/assets?include-all=true")
	if assets.First != 20 || assets.Assets[0].Created != 0 || assets.Assets[1].Created != 31 {
		t.Errorf("got %+v", assets)
	}
	c.Refused("/v2/transactions/"+g.lost.String(), nil, 404, "only from round 20 on")
}

func TestNoSearchPassesPrunedRoundsInSilence(t *testing.T) { bubble.Test(t, checkPruning) }

func checkPruning(t *testing.T) {
	g := newGapped(t)
	x := open(t, g.Ledger)
	stop := apitest.Background(t, x.Run)
	if err := x.Await(t.Context(), 32); err != nil {
		t.Fatal(err)
	}
	stop()
	if err := g.Store.Prune(20); err != nil {
		t.Fatal(err)
	}
	g.check(t, serveIndex(t, open(t, g.Ledger)))
}

func TestAnOptInThatRepeatsOneInTheGapIsNotTakenForTheFirst(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	join := func(id base.AssetID) { c.Commit(c.Transfer(alice, txn.Transfer{Asset: id, Receiver: alice.Address})) }
	old := c.CreateAsset(bob, txn.AssetParams{Total: 1}) // Round 1
	join(old)                                            // 2
	join(c.CreateAsset(bob, txn.AssetParams{Total: 1}))  // 3 and 4
	join(old)                                            // 5
	if err := c.Store.Prune(3); err != nil {
		t.Fatal(err)
	}
	indexer := serveIndex(t, open(t, c.Ledger))
	got := apitest.Get[api.HoldingPage](indexer, "/v2/accounts/"+alice.Address.String()+"/assets").Holdings
	if len(got) != 2 || got[0].OptedIn != 0 || got[1].OptedIn != 4 {
		t.Errorf("got %+v", got)
	}
}

func TestNorIsAnOptInToAnApplication(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	call := func(id base.AppID, action txn.OnCompletion) base.Round {
		return c.Commit(c.CallApps(alice, txn.Call{App: id, OnCompletion: action})).Round()
	}
	old := c.Deploy(bob, "")
	call(old, txn.OptIn)
	first := call(old, txn.CloseOut) + 1
	joined := call(c.Deploy(bob, ""), txn.OptIn)
	call(old, txn.OptIn)
	if err := c.Store.Prune(first); err != nil {
		t.Fatal(err)
	}
	path := "/v2/accounts/" + alice.Address.String() + "/apps-local-state"
	got := apitest.Get[api.LocalStatePage](serveIndex(t, open(t, c.Ledger)), path).LocalStates
	if len(got) != 2 || got[0].OptedIn != 0 || got[1].OptedIn != joined {
		t.Errorf("got %+v", got)
	}
}

func TestAnOptOutInTheGapIsNotDatedToTheAssetsEnd(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	id := c.CreateAsset(bob, txn.AssetParams{Total: 1, Roles: txn.Roles{Manager: bob.Address}})
	joined := c.Commit(c.Transfer(alice, txn.Transfer{Asset: id, Receiver: alice.Address})).Round()
	x := open(t, c.Ledger)
	stop := apitest.Background(t, x.Run)
	if err := x.Await(t.Context(), joined); err != nil {
		t.Fatal(err)
	}
	stop() // The index keeps these rounds, and misses the next.
	c.Commit(c.Transfer(alice, txn.Transfer{Asset: id, Receiver: bob.Address, CloseTo: bob.Address}))
	destroy := c.Transaction(bob, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: id}})
	destroyed := c.Commit(c.Sign(bob, destroy)).Round()
	if err := c.Store.Prune(destroyed); err != nil {
		t.Fatal(err)
	}
	indexer := serveIndex(t, open(t, c.Ledger))
	holdings := func(holder base.Address) api.HoldingPage {
		return apitest.Get[api.HoldingPage](indexer, "/v2/accounts/"+holder.String()+"/assets?include-all=true")
	}
	if got := holdings(alice.Address); len(got.Holdings) != 0 || got.First != destroyed {
		t.Errorf("the holder: got %+v", got)
	}
	if got := holdings(bob.Address).Holdings; len(got) != 1 || got[0].OptedOut != destroyed {
		t.Errorf("the creator: got %+v, want an opt-out in round %d", got, destroyed)
	}
}

func TestAnIndexThatBeginsLateSaysSo(t *testing.T) {
	g := newGapped(t)
	if err := g.Store.Prune(20); err != nil {
		t.Fatal(err)
	}
	x := open(t, g.Ledger)
	c := apitest.NewClient(t, x.Handler("", ""))
	c.Refused("/v2/transactions?max-round=5", nil, 400, "before round 20") // Even before it has a block.
	apitest.Background(t, x.Run)
	g.check(t, c)

	server := httptest.NewServer(c.Router)
	defer server.Close()
	indexer, err := client.NewIndexer(server.URL, "")
	if err != nil {
		t.Fatal(err)
	}
	for q, want := range map[client.Query]string{
		{}:                          " 32 30 19, from 20",
		{MinRound: 2}:               " 32 30, from 20",
		{MinRound: 31}:              " 32",
		{MinRound: 2, MaxRound: 10}: ", from 20",
	} {
		got := ""
		for p, err := range indexer.History(t.Context(), alice.Address, q) {
			if first, isGap := client.HistoryStart(err); isGap {
				got += fmt.Sprint(", from ", first)
			} else if err != nil {
				t.Fatal(err)
			} else {
				got += fmt.Sprint(" ", p.Round)
			}
		}
		if got != want {
			t.Errorf("the history of %+v: got %q, want %q", q, got, want)
		}
	}
}
