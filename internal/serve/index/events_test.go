package index

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

var dave, erin, frank = ledgertest.NewUser(11), ledgertest.NewUser(12), ledgertest.NewUser(13)

// story is a chain on which things of every kind begin and end.
type story struct {
	*ledgertest.Chain
	// want has the answer to each query, as history writes it, where names stand for addresses and IDs.
	want  map[string]string
	names *strings.Replacer
}

func newStory(t *testing.T) *story {
	c := ledgertest.New(t, ledgertest.Genesis(4))
	roles := txn.Roles{Manager: bob.Address}
	call := func(u ledgertest.User, id base.AppID, on txn.OnCompletion) *txn.Group {
		return c.CallApps(u, txn.Call{App: id, OnCompletion: on})
	}
	gone := c.CreateAsset(alice, txn.AssetParams{Total: 5, Name: "Gone", Roles: roles})                                    // Round 1
	kept := c.CreateAsset(alice, txn.AssetParams{Total: 9, Roles: roles})                                                  // 2
	deleted := c.Deploy(alice, "")                                                                                         // 3, and 4 funds it
	app := c.Deploy(bob, "")                                                                                               // 5 and 6
	maker := c.Deploy(carol, "itxn_begin; int acfg; itxn_field TypeEnum; int 1; itxn_field ConfigAssetTotal; itxn_submit") // 7, 8
	join := func(u ledgertest.User, id base.AssetID) *txn.Group {
		return c.Transfer(u, txn.Transfer{Asset: id, Receiver: u.Address})
	}
	leave := func(u ledgertest.User) *txn.Group {
		return c.Transfer(u, txn.Transfer{Asset: kept, Receiver: alice.Address, CloseTo: alice.Address})
	}
	closeAccount := func(u ledgertest.User) *txn.Group {
		closing := c.Payment(u.Address, alice.Address, 0)
		closing.CloseTo = alice.Address
		return c.Sign(u, closing)
	}
	c.Commit(c.Pay(alice, dave.Address, base.Coin), c.Pay(alice, erin.Address, base.Coin), c.Pay(alice, frank.Address, base.Coin)) // 9
	c.Commit(join(dave, kept), join(bob, kept), join(carol, gone), call(dave, app, txn.OptIn), call(carol, deleted, txn.OptIn))    // 10
	c.Commit(join(bob, kept), leave(dave), call(dave, app, txn.CloseOut), call(alice, deleted, txn.DeleteApplication))             // 11
	destroy := c.Transaction(bob, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: gone}})
	c.Commit(leave(bob), c.Sign(bob, destroy), closeAccount(dave), closeAccount(erin), call(carol, deleted, txn.ClearState)) // 12
	c.Commit(join(bob, kept), c.Pay(alice, erin.Address, base.Coin), c.Pay(frank, alice.Address, base.Coin-1000))            // 13
	rekey := c.Payment(bob.Address, bob.Address, 0)
	rekey.RekeyTo = alice.Address
	c.Commit(call(carol, maker, txn.NoOp), c.Sign(bob, rekey)) // 14
	applied, err := c.Ledger.Applied(14)
	if err != nil {
		t.Fatal(err)
	}
	inner := applied[0].Inner[0].Asset

	s := &story{Chain: c, names: strings.NewReplacer(
		"ALICE", alice.Address.String(), "BOB", bob.Address.String(), "CAROL", carol.Address.String(),
		"DAVE", dave.Address.String(), "ERIN", erin.Address.String(), "FRANK", frank.Address.String(),
		"FACTORY", txn.AppAddress(maker).String(), "GONE", fmt.Sprint(gone), "KEPT", fmt.Sprint(kept),
		"INNER", fmt.Sprint(inner), "DELETED", fmt.Sprint(deleted), "APP", fmt.Sprint(app), "MAKER", fmt.Sprint(maker),
	)}
	const all = "include-all=true"
	s.want = map[string]string{
		"accounts/ALICE?exclude=all":                                       "ALICE created:0 sig",
		"accounts/BOB?exclude=all":                                         "BOB created:0",
		"accounts/ERIN?":                                                   "ERIN closed:12 created:9 sig",
		"accounts/DAVE?exclude=all&" + all:                                 "DAVE closed:12 created:9 sig deleted",
		"accounts/FRANK?" + all:                                            "FRANK closed:13 created:9 sig deleted",
		"accounts/FACTORY?exclude=all":                                     "FACTORY created:8",
		"accounts/DAVE?" + all:                                             "DAVE closed:12 created:9 sig deleted (APP closed-out:11 opted-in:10 deleted) (KEPT opted-in:10 opted-out:11 deleted)",
		"accounts/ALICE?":                                                  "ALICE created:0 sig (KEPT opted-in:2) (KEPT created:2)",
		"accounts?currency-less-than=1":                                    "",
		"accounts?exclude=all&currency-less-than=1&" + all:                 "DAVE closed:12 created:9 sig deleted; FRANK closed:13 created:9 sig deleted",
		"accounts?application-id=APP":                                      "",
		"accounts?exclude=all&application-id=APP&" + all:                   "DAVE closed:12 created:9 sig deleted",
		"accounts?exclude=all&asset-id=GONE&" + all:                        "ALICE created:0 sig; CAROL created:0 sig",
		"accounts?exclude=all&asset-id=GONE&application-id=DELETED&" + all: "CAROL created:0 sig",

		"accounts/ALICE/assets?":                                 "KEPT opted-in:2",
		"accounts/ALICE/assets?" + all:                           "GONE opted-in:1 opted-out:12 deleted; KEPT opted-in:2",
		"accounts/CAROL/assets?":                                 "GONE opted-in:10",
		"accounts/DAVE/assets?asset-id=KEPT":                     "",
		"accounts/DAVE/assets?asset-id=KEPT&" + all:              "KEPT opted-in:10 opted-out:11 deleted",
		"accounts/DAVE/assets?asset-id=GONE&" + all:              "",
		"assets/KEPT/balances?":                                  "ALICE opted-in:2; BOB opted-in:10 opted-out:12",
		"assets/KEPT/balances?" + all:                            "ALICE opted-in:2; BOB opted-in:10 opted-out:12; DAVE opted-in:10 opted-out:11 deleted",
		"assets?":                                                "KEPT created:2; INNER created:14",
		"assets?" + all:                                          "GONE created:1 destroyed:12 deleted; KEPT created:2; INNER created:14",
		"assets?name=gone&" + all:                                "GONE created:1 destroyed:12 deleted",
		"assets?asset-id=GONE&creator=BOB&" + all:                "",
		"assets/GONE?" + all:                                     "GONE created:1 destroyed:12 deleted",
		"accounts/ALICE/created-assets?" + all:                   "GONE created:1 destroyed:12 deleted; KEPT created:2",
		"accounts/FACTORY/created-assets?" + all:                 "INNER created:14",
		"applications?":                                          "APP created:5; MAKER created:7",
		"applications?" + all:                                    "DELETED created:3 deleted:11 deleted; APP created:5; MAKER created:7",
		"applications?application-id=DELETED&" + all:             "DELETED created:3 deleted:11 deleted",
		"applications?application-id=DELETED&creator=BOB&" + all: "",
		"accounts/ALICE/created-applications?" + all:             "DELETED created:3 deleted:11 deleted",
		"accounts/CAROL/apps-local-state?":                       "",
		"accounts/CAROL/apps-local-state?" + all:                 "DELETED closed-out:12 opted-in:10 deleted",
	}
	return s
}

type object = map[string]any

// history writes an item's ID, its rounds, its sig-type, whether it is deleted, and then the same of its lists' items.
func history(item object) string {
	var id string
	var words, lists []string
	for _, field := range slices.Sorted(maps.Keys(item)) {
		switch value := item[field]; {
		case field == "address" || field == "index" || field == "id" || field == "asset-id":
			id = fmt.Sprint(value)
		case strings.HasSuffix(field, "-at-round"):
			words = append(words, fmt.Sprint(strings.TrimSuffix(field, "-at-round"), ":", value))
		case field == "sig-type":
			words = append(words, value.(string))
		default:
			listed, _ := value.([]any)
			for _, inner := range listed {
				lists = append(lists, "("+history(inner.(object))+")")
			}
		}
	}
	if item["deleted"].(bool) {
		words = append(words, "deleted")
	}
	return strings.Join(slices.Concat([]string{id}, words, lists), " ")
}

// histories returns that of each item in a reply. It pages through a list.
func histories(c apitest.Client, path string, limit int) (all []string) {
	page := apitest.Get[object](c, path)
	for _, field := range []string{"account", "asset", "application"} {
		if item, isOne := page[field].(object); isOne {
			return []string{history(item)}
		}
	}
	for next, more := "", true; more; next, more = page["next-token"].(string) {
		page = apitest.Get[object](c, fmt.Sprintf("%s&limit=%d&next=%s", path, limit, next))
		for _, value := range page {
			items, _ := value.([]any)
			for _, item := range items {
				all = append(all, history(item.(object)))
			}
		}
	}
	return all
}

func (s *story) check(t *testing.T, c apitest.Client) {
	for path, text := range s.want {
		want := strings.Split(s.names.Replace(text), "; ")
		if strings.HasPrefix(path, "accounts?") || strings.Contains(path, "balances") {
			slices.SortFunc(want, func(a, b string) int {
				first, _ := base.ParseAddress(strings.Fields(a)[0])
				second, _ := base.ParseAddress(strings.Fields(b)[0])
				return first.Compare(second)
			})
		}
		for _, limit := range []int{1, 100} {
			got := histories(c, "/v2/"+s.names.Replace(path), limit)
			if strings.Join(got, "; ") != strings.Join(want, "; ") {
				t.Errorf("%s, %d a page:\n got %q\nwant %q", path, limit, got, want)
			}
		}
	}
	c.Refused("/v2/accounts/"+dave.Address.String(), nil, 404, "no accounts found")
	c.Refused("/v2/accounts/"+base.Address{9}.String()+"?include-all=true", nil, 404, "no accounts found")
}

// checkIDs holds that every ID which a block lists can be looked up, and is the same there.
func checkIDs(t *testing.T, c apitest.Client, round base.Round) {
	type listing struct{ Transactions []json.RawMessage }
	listed := apitest.Get[listing](c, fmt.Sprint("/v2/blocks/", round)).Transactions
	if !strings.Contains(string(listed[len(listed)-1]), base.Address{}.String()) {
		t.Errorf("block %d does not end with its payout", round)
	}
	for _, text := range listed {
		var described api.IndexedTransaction
		_ = json.Unmarshal(text, &described)
		one := apitest.Get[struct{ Transaction json.RawMessage }](c, "/v2/transactions/"+described.ID.String()).Transaction
		found := apitest.Get[listing](c, "/v2/transactions?txid="+described.ID.String()).Transactions
		if string(one) != string(text) || len(found) != 1 || string(found[0]) != string(text) {
			t.Errorf("block %d lists %s, where a look-up gives %s and a search %s", round, text, one, found)
		}
	}
}

func serveIndex(t *testing.T, x *Index) apitest.Client {
	apitest.Background(t, x.Run)
	return apitest.NewClient(t, x.Handler("", ""))
}

func TestWhatIsGoneIsFoundWithItsRounds(t *testing.T) {
	s := newStory(t)
	c := serveIndex(t, open(t, s.Ledger))
	s.check(t, c)
	checkIDs(t, c, 14)
}

func TestAnIndexOfAnEarlierVersionIsMadeAgainFromTheBlocks(t *testing.T) {
	for version := range byte(Version - 1) {
		bubble.Test(t, func(t *testing.T) {
			s := newStory(t)
			batch, copied := s.Store.NewBatch(), Place{Round: 1}.append([]byte{'P'})
			batch.Set(copied, []byte("a copy of a transaction"))
			batch.Set(progressKey, codec.Append64(codec.Append64([]byte{version + 1}, base.Round(0)), base.Round(15)))
			if err := s.Store.Write(batch); err != nil {
				t.Fatal(err)
			}
			early := apitest.NewClient(t, open(t, s.Ledger).Handler("", ""))
			early.Refused("/v2/assets?include-all=true", nil, 503, "catching up")
			if _, isKept, err := s.Store.Get(copied); isKept || err != nil {
				t.Errorf("the old records are kept: %v", err)
			}
			c := serveIndex(t, open(t, s.Ledger))
			s.check(t, c)
			checkIDs(t, c, 13)
			checkIDs(t, c, 14)
		})
	}
}

func TestAnAccountIsNotCreatedByBeingNamed(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(4))
	asset := c.CreateAsset(alice, txn.AssetParams{Total: 5}) // Round 1
	const payTheNamed = "txn NumAppArgs; bz done; itxn_begin; int pay; itxn_field TypeEnum; txna Accounts 1; " +
		"itxn_field Receiver; int 100000; itxn_field Amount; itxn_submit; done:"
	app := c.Deploy(bob, payTheNamed) // 2, and 3 funds it
	c.Commit(                         // 4
		c.CallApps(bob, txn.Call{App: app, Accounts: []base.Address{dave.Address, erin.Address, frank.Address}}),
		c.Transfer(alice, txn.Transfer{Asset: asset, Receiver: dave.Address}),
		c.Pay(alice, dave.Address, 0),
	)
	c.Commit(c.Pay(alice, dave.Address, base.Coin))                                                            // 5
	c.Commit(c.CallApps(bob, txn.Call{App: app, Args: [][]byte{{1}}, Accounts: []base.Address{erin.Address}})) // 6
	closing := c.Payment(carol.Address, alice.Address, 0)
	closing.CloseTo = frank.Address
	c.Commit(c.Sign(carol, closing)) // 7
	indexer := serveIndex(t, open(t, c.Ledger))
	for address, want := range map[base.Address]base.Round{dave.Address: 5, erin.Address: 6, frank.Address: 7} {
		got := apitest.Get[api.AccountLookup](indexer, "/v2/accounts/"+address.String()).Account.Created
		if *got != want {
			t.Errorf("created in round %d, want %d", *got, want)
		}
	}
}

func TestSigTypeIsThatOfTheAccountsKey(t *testing.T) {
	rich := apitest.NewRichChain(t)
	c := serveIndex(t, open(t, rich.Ledger))
	escrow := ledgertest.Program("int 1")
	rich.Confirm(rich.Pay(ledgertest.NewUser(0), txn.ProgramAddress(escrow), base.Coin))
	spent := rich.Payment(txn.ProgramAddress(escrow), bob.Address, 1)
	g, err := txn.NewGroup([]txn.Signed{spent.WithLogic(&txn.LogicSig{Program: escrow}, spent.Sender)})
	if err != nil {
		t.Fatal(err)
	}
	rich.Confirm(g, rich.Delegate(bob, 1, escrow))
	for address, want := range map[base.Address]string{spent.Sender: "lsig", bob.Address: "sig", ledgertest.NewUser(4).Address: "msig"} {
		if got := apitest.Get[api.AccountLookup](c, "/v2/accounts/"+address.String()).Account.SigType; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestALargeAccountSpoilsNeitherItsPageNorItsOtherLists(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	const created = serve.MaxListed/2 + 1 // Each is a holding too.
	groups := make([]*txn.Group, created)
	for i := range groups {
		creation := n.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Params: txn.AssetParams{Total: 1}}})
		groups[i], _ = txn.NewGroup([]txn.Signed{{Transaction: creation, Sig: [64]byte{1}}})
		groups[i].MarkVerified()
	}
	n.Confirm(n.Pay(bob, alice.Address, ledgertest.Funds/2))
	n.Confirm(groups...)
	x := open(t, n.Ledger)
	apitest.Background(t, x.Run)
	// Holding each of these long replies to the document would take seconds.
	get := func(router http.Handler, path string, reply any) int {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header.Set("Authorization", "Bearer "+apitest.Token)
		router.ServeHTTP(w, r)
		_ = json.Unmarshal(w.Body.Bytes(), reply)
		return w.Code
	}
	routes, path := x.Handler("", ""), "/v2/accounts/"+alice.Address.String()
	var plain api.Account
	var found api.AccountLookup
	if get(routes, path, &found) != 400 || get(n.Router, path, &plain) != 400 {
		t.Error("an account over the limit is not refused")
	}
	get(routes, path+"?exclude=created-assets", &found)
	get(n.Router, path+"?exclude=created-assets", &plain)
	if len(found.Account.Assets) != created || len(plain.Assets) != created {
		t.Errorf("the index lists %d holdings, and algod %d", len(found.Account.Assets), len(plain.Assets))
	}
	var seen int
	for next, more := "", true; more; {
		var page api.AccountPage
		if status := get(routes, "/v2/accounts?next="+next, &page); status != 200 {
			t.Fatalf("got %d", status)
		}
		for _, a := range page.Accounts {
			seen++
			isCut := slices.Equal(a.Omitted, []string{"created-assets"}) && a.CreatedAssets == nil && len(a.Assets) == created
			if isCut != (a.Address == alice.Address) {
				t.Errorf("%s has %d holdings, and omits %v", a.Address, len(a.Assets), a.Omitted)
			}
		}
		next, more = page.Next, page.Next != ""
	}
	if seen != 3 {
		t.Errorf("the pages have %d accounts", seen)
	}
}
