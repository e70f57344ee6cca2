package index

import (
	"encoding/base64"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

var alice, bob, carol = ledgertest.NewUser(1), ledgertest.NewUser(2), ledgertest.NewUser(3)

func open(t testing.TB, l *ledger.Ledger) *Index {
	x, err := Open(l)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// amounts pages through a search as SDKs' examples do, until a page is empty.
func amounts(c apitest.Client, path string) (all []base.Amount) {
	for next := ""; ; {
		page := apitest.Get[api.TransactionPage](c, path+"&next="+next)
		if len(page.Transactions) == 0 {
			return all
		}
		for _, t := range page.Transactions {
			all = append(all, 0)
			if t.Payment != nil {
				all[len(all)-1] = t.Payment.Amount
			}
		}
		next = page.Next
	}
}

func TestSearches(t *testing.T) {
	chain := ledgertest.New(t, ledgertest.Genesis(4))
	x := open(t, chain.Ledger)
	apitest.Background(t, x.Run)
	c := apitest.NewClient(t, x.Handler(apitest.Token, apitest.AdminToken))
	c.CheckRoutes()

	// Each payment is known by its amount, and the key registration as 0.
	noted, rekey, closing := chain.Payment(alice.Address, bob.Address, 3), chain.Payment(alice.Address, alice.Address, 4), chain.Payment(carol.Address, bob.Address, 5)
	noted.Note, rekey.RekeyTo, closing.CloseTo = []byte("rent \xfb\xff"), alice.Address, alice.Address
	offline := chain.Payment(alice.Address, base.Address{}, 0)
	offline.Type = txn.KeyReg
	group := chain.Sign(alice, noted, rekey)
	chain.Commit(chain.Pay(alice, bob.Address, 1), chain.Pay(bob, alice.Address, 2))
	for range 10 {
		chain.Commit() // A second passes.
	}
	chain.Commit(group)
	chain.Commit(chain.Sign(carol, closing), chain.Pay(bob, bob.Address, 6), chain.Sign(alice, offline))

	mine, all := "/v2/accounts/"+alice.Address.String()+"/transactions?", "/v2/transactions?"
	for path, want := range map[string][]base.Amount{
		mine: {0, 5, 4, 3, 2, 1},
		all:  {1, 2, 3, 4, 5, 6, 0},
		all + "address=" + carol.Address.String():   {5},
		mine + "round=12":                           {4, 3},
		mine + "min-round=12":                       {0, 5, 4, 3},
		mine + "max-round=12":                       {4, 3, 2, 1},
		mine + "min-round=13&max-round=1":           nil,
		all + "min-round=2&max-round=12":            {3, 4},
		mine + "address-role=receiver":              {5, 4, 2},
		mine + "address-role=sender&tx-type=pay":    {4, 3, 1},
		mine + "exclude-close-to=true":              {0, 4, 3, 2, 1},
		mine + "rekey-to=true":                      {4},
		mine + "round=0":                            nil,
		all + "currency-less-than=0":                nil,
		mine + "sig-type=lsig":                      nil,
		mine + "tx-type=axfer":                      nil,
		mine + "asset-id=1":                         nil,
		mine + "address-role=freeze-target":         nil,
		mine + "sig-type=msig":                      nil,
		all + "tx-type=keyreg":                      {0},
		all + "note-prefix=cmVudCD7":                {3},
		all + "before-time=2023-11-14T22:13:21Z":    {1, 2},
		all + "after-time=2023-11-14T22:13:20Z":     {3, 4, 5, 6, 0},
		all + "txid=" + group.Txns()[1].ID.String(): {4},
		all + "txid=" + base.Digest{}.String():      nil,

		all + "currency-greater-than=2&currency-less-than=5":                                             {3, 4},
		all + "group-id=" + url.QueryEscape(base64.StdEncoding.EncodeToString(group.Txns()[0].Group[:])): {3, 4},
	} {
		for _, limit := range []string{"&limit=1", "&limit=4", ""} {
			if got := amounts(c, path+limit); !slices.Equal(got, want) {
				t.Errorf("%s%s: got %v, want %v", path, limit, got, want)
			}
		}
	}
	got := apitest.Get[api.TransactionLookup](c, "/v2/transactions/"+closing.ID().String()).Transaction
	want := api.IndexedPayment{
		Receiver: bob.Address,
		Amount:   5,
		CloseTo:  alice.Address,
		Closing:  ledgertest.Funds - 1005,
	}
	if got.Round != 13 || got.Seconds != 1_700_000_001 || *got.Payment != want {
		t.Errorf("got %+v, %+v", got, got.Payment)
	}
	if health := apitest.Get[api.IndexHealth](c, "/health"); health.Round != 13 || !health.Available {
		t.Errorf("got %+v", health)
	}
	c.Refused("/v2/transactions/"+base.Digest{}.String(), nil, 404, "no transaction found")
	c.Refused(mine+"next=1.2x", nil, 400, "parameter next")
	c.Refused(mine+"limit=-1", nil, 400, "parameter limit")
	c.Refused(mine+"after-time=yesterday", nil, 400, "parameter after-time")
	c.Refused(mine+"tx-type=cheque", nil, 400, "not one of")
	c.Refused(all+"address-role=sender", nil, 400, "needs an address")
	c.Refused(all+"exclude-close-to=true", nil, 400, "needs an address")
	c.Refused(all+"address="+base.Address{}.String(), nil, 400, "zero address")
	c.Refused(all+"group-id=AAAA", nil, 400, "parameter group-id")
	c.Refused("/v2/applications/1", nil, 404, "no application found")
	asAdmin := httptest.NewRequest(http.MethodGet, all, nil)
	asAdmin.Header.Set(TokenHeader, apitest.AdminToken)
	if c.Do(asAdmin).Code != 200 {
		t.Error("the admin token is refused")
	}
	for token, want := range map[string]int{"": 200, "secret": 401} {
		if w := apitest.NewClient(t, x.Handler(token, apitest.AdminToken)).Do(httptest.NewRequest(http.MethodGet, all, nil)); w.Code != want {
			t.Errorf("with the token %q set and none given: got %d", token, w.Code)
		}
	}
}

func TestAQueryWaitsForWhatIsFinal(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		chain := ledgertest.New(t, ledgertest.Genesis(3))
		x, g := open(t, chain.Ledger), chain.Pay(alice, bob.Address, 1)
		c, path := apitest.NewClient(t, x.Handler("", apitest.AdminToken)), "/v2/transactions/"+g.ID().String()
		chain.Commit(g)
		c.Refused(path, nil, 503, "catching up")
		c.Refused("/v2/transactions", nil, 503, "catching up")
		status := make(chan int)
		go func() { status <- c.Call(path, nil).Code }()
		synctest.Wait()
		apitest.Background(t, x.Run)
		if <-status != 200 {
			t.Error("a query that came before the index had the block was not answered")
		}
	})
}

func TestCatchesUpAfterPowerLoss(t *testing.T) {
	disk, g := vfs.NewCrashableMem(), ledgertest.Genesis(3)
	var want []base.Amount
	for life := range 4 {
		chain := ledgertest.Open(t, g, disk)
		x, stop := open(t, chain.Ledger), func() {}
		if life != 1 { // One life passes with the index switched off.
			stop = apitest.Background(t, x.Run)
		}
		for range 5 {
			want = append(want, base.Amount(len(want)+1))
			chain.Commit(chain.Pay(alice, bob.Address, want[len(want)-1]))
		}
		disk = disk.CrashClone(vfs.CrashCloneCfg{})
		if life != 1 {
			if got := amounts(apitest.NewClient(t, x.Handler("", apitest.AdminToken)), "/v2/transactions?"); !slices.Equal(got, want) {
				t.Fatalf("life %d: got %v", life, got)
			}
		}
		stop()
		chain.Close()
	}
}

func TestANewerIndexIsRefused(t *testing.T) {
	chain := ledgertest.New(t, ledgertest.Genesis(1))
	batch := chain.Store.NewBatch()
	batch.Set(progressKey, []byte{Version + 1})
	if err := chain.Store.Write(batch); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(chain.Ledger); err == nil || !strings.Contains(err.Error(), fmt.Sprint("format version ", Version+1)) {
		t.Errorf("got %v", err)
	}
}

func FuzzPlace(f *testing.F) {
	f.Add(Place{math.MaxUint64, 7}.String())
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := ParsePlace(text); err == nil && p.String() != text {
			t.Error("an accepted token is spelled differently")
		}
	})
}

const payments = 4096

func BenchmarkAdd(b *testing.B) {
	for _, senders := range []int{64, payments} {
		b.Run(fmt.Sprint(senders, " senders"), func(b *testing.B) { benchmarkAdd(b, senders) })
	}
}

func benchmarkAdd(b *testing.B, senders int) {
	chain := ledgertest.New(b, ledgertest.Genesis(senders))
	w, groups := open(b, chain.Ledger).newWriter(), make([]*txn.Group, payments)
	for b.Loop() {
		b.StopTimer()
		for i := range groups {
			payment := chain.Payment(chain.Ledger.Genesis().Alloc[i%senders].Address, chain.Ledger.Genesis().Alloc[i/64].Address, 1)
			groups[i], _ = txn.NewGroup([]txn.Signed{{Transaction: payment, Sig: [64]byte{1}}})
			groups[i].MarkVerified()
		}
		r := chain.Commit(groups...).Round()
		b.StartTimer()
		if err := w.add(r, r); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*payments), "ns/payment")
}
