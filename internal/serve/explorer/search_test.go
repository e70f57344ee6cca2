package explorer

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// ask requests data/route.
func ask(router *web.Router, route string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	router.ServeHTTP(w, httptest.NewRequest(http.MethodGet, Path+"data/"+route, nil))
	return w
}

// read decodes a page that must be there.
func read[T any](t *testing.T, router *web.Router, route string) (page T) {
	t.Helper()
	w := ask(router, route)
	if err := json.Unmarshal(w.Body.Bytes(), &page); err != nil || w.Code != http.StatusOK {
		t.Fatalf("%s: %d %s: %v", route, w.Code, w.Body, err)
	}
	return page
}

func mustRefuse(t *testing.T, router *web.Router, route string, status int, words string) {
	t.Helper()
	if w := ask(router, route); w.Code != status || !strings.Contains(w.Body.String(), words) {
		t.Errorf("%.200s: got %d %.300s, want %d with %q", route, w.Code, w.Body, status, words)
	}
}

func searching(text string) string { return "search?q=" + url.QueryEscape(text) }

// found is results, as a browser reads them.
type found struct {
	Route   string
	Block   base.Round
	Account struct{ Name string }
	App     appRef
	Assets  struct {
		List []struct{ ID string }
		Next string
	}
}

func TestSearch(t *testing.T) {
	f := newFirm(t)
	id, group := f.did["group"].ID().String(), f.did["group"].Txn(0).Group
	asset, app, account := fmt.Sprint("asset/", f.pears), fmt.Sprint("app/", f.treasuries.Outer), "account/"+bob.Address.String()
	for _, router := range []*web.Router{f.Router, routerOf(f.config(nil, false))} {
		for text, want := range map[string]string{
			" 9,234 ":                      "block/9234",
			"Round 7":                      "round/7",
			fmt.Sprint(f.pears):            asset,
			fmt.Sprint("#", f.pears):       asset,
			fmt.Sprint("Asset", f.pears):   asset,
			fmt.Sprint(f.treasuries.Outer): app,
			fmt.Sprint("application #", f.treasuries.Outer):  app,
			"blk-" + f.Ledger.Final().Tip().Hash.String():    fmt.Sprint("block/", f.Ledger.Final().Round()),
			strings.ToLower(id):                              "payment/" + id,
			group.String():                                   "payment/" + id,
			base64.URLEncoding.EncodeToString(group[:]):      "payment/" + id,
			"\ufeff“" + bob.Address.String() + "”\u00a0\r\n": account,
			"Bob": account,
			"<https://a.example/explorer/#/" + account + "?zone=Asia%2FTokyo>.": account + "?zone=Asia%2FTokyo",
			"localhost:4001/explorer/#/block/3/":                                "block/3",
			"http://a.example/v2/accounts/" + bob.Address.String() + "?a=b":     account,
			"https://a.example/tx/" + id + "/":                                  "payment/" + id,
			fmt.Sprint("https://a.example/v2/assets/", f.pears, "/balances"):    asset,
		} {
			if got, _, _ := strings.Cut(read[found](t, router, searching(text)).Route, "?round="); got != want {
				t.Errorf("%q: got %s, want %s", text, got, want)
			}
		}
		mustRefuse(t, router, searching(base.Digest{}.String()), 404, "No transaction, group or block")
		mustRefuse(t, router, searching("22"+bob.Address.String()[2:]), 400, "checksum")
		mustRefuse(t, router, searching(" "), 404, "is not a number")
		mustRefuse(t, router, searching("https://a.example/#/../../v2/status"), 404, "is not a number")
		mustRefuse(t, router, searching(strings.Repeat("x", maxSearchBytes+1)), 400, "at most")
	}
}

func TestASearchThatFitsSeveralThingsOffersThem(t *testing.T) {
	f := newFirm(t)
	var creations []*txn.Group
	for range pageSize + 1 {
		config := &txn.Config{Params: txn.AssetParams{Total: 1, UnitName: "BOB"}}
		creations = append(creations, f.Sign(carol, f.Transaction(carol, txn.Transaction{Type: txn.AssetConfig, Config: config})))
	}
	f.Confirm(creations...)
	first := read[found](t, f.Router, searching("bob"))
	rest := read[found](t, f.Router, searching("bob")+"&next="+first.Assets.Next)
	if first.Account.Name != "bob" || len(first.Assets.List) != pageSize || len(rest.Assets.List) != 1 || rest.Assets.Next != "" {
		t.Errorf("got %+v, and then %+v", first, rest)
	}

	for f.Ledger.Final().Round() < base.Round(f.pears)+ledger.ConfirmedRounds/10 {
		f.Commit()
	}
	both := read[found](t, f.Router, searching(fmt.Sprint(f.pears)))
	if both.Route != "" || both.Block != base.Round(f.pears) || len(both.Assets.List) != 1 {
		t.Errorf("a number that is a block and an asset gives %+v", both)
	}

	// By now the ledger does not find the first transactions by their IDs, so a block's links say where they are.
	plain := routerOf(f.config(nil, false))
	mustRefuse(t, plain, f.page("clawback"), 404, "no index")
	link := read[struct{ List []listedRow }](t, plain, "block/5").List[0].Route
	if page := read[listedRow](t, plain, link); len(page.Moves) != 1 || page.Moves[0].Amount != "12.5" {
		t.Errorf("%s shows %+v", link, page)
	}
}
