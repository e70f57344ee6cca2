package index

import (
	"bufio"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestAPollWaitsForAMovementThatItWants(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		chain := ledgertest.New(t, ledgertest.Genesis(4))
		x := open(t, chain.Ledger)
		c, path := serveIndex(t, x), "/allot/v1/movements?wait=30&after=0.end&account="+carol.Address.String()
		replies := make(chan api.MovementPage)
		poll := func() { replies <- apitest.Get[api.MovementPage](c, path) }
		began := time.Now()
		go poll()
		chain.Commit(chain.Pay(alice, bob.Address, 1))
		if got := <-replies; len(got.Movements) != 0 || got.Next != "1.end" || time.Since(began) != 30*time.Second {
			t.Errorf("after %s: %+v", time.Since(began), got)
		}
		go poll()
		synctest.Wait()
		chain.Commit(chain.Pay(alice, carol.Address, 2))
		if got := <-replies; len(got.Movements) != 1 || got.Movements[0].Amount != 2 || time.Since(began) != 30*time.Second {
			t.Errorf("after %s: %+v", time.Since(began), got)
		}

		if x.Wanted() != 1 {
			t.Errorf("pruning is to spare the rounds from %d", x.Wanted())
		}
		time.Sleep(2 * holdTime)
		if x.Wanted() != math.MaxUint64 {
			t.Errorf("with no reader left, pruning is to spare the rounds from %d", x.Wanted())
		}
	})
}

func TestEventsGoOnFromTheLastID(t *testing.T) {
	chain := ledgertest.New(t, ledgertest.Genesis(3))
	server := httptest.NewServer(serveIndex(t, open(t, chain.Ledger)).Router)
	defer server.Close()
	chain.Commit(chain.Pay(alice, bob.Address, 1))
	r, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+"/allot/v1/movements?after=0.end", nil)
	r.Header.Set("Accept", eventsType)
	r.Header.Set("Last-Event-ID", "1.0.0")
	reply, err := server.Client().Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	var got []string
	for lines := bufio.NewScanner(reply.Body); !slices.Contains(got, "2.end") && lines.Scan(); {
		id, isID := strings.CutPrefix(lines.Text(), "id: ")
		if isID {
			got = append(got, id)
		} else if strings.HasPrefix(lines.Text(), `data: {"`) {
			got[len(got)-1] += "+"
		}
		if id == "1.end" {
			chain.Commit(chain.Pay(alice, bob.Address, 2))
		}
	}
	if want := "1.0.1+ 1.1.0+ 1.end 2.0.0+ 2.0.1+ 2.1.0+ 2.end"; strings.Join(got, " ") != want {
		t.Errorf("got %v as %s", got, reply.Header.Get("Content-Type"))
	}
}

func FuzzCursor(f *testing.F) {
	for _, text := range []string{"", "1.2.3", "1.end", "1.4294967295.0", "7.opening." + alice.Address.String() + ".0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := ParseCursor(text); err == nil && c.String() != text {
			t.Error("an accepted cursor is spelled differently")
		}
	})
}

func TestPagesWithTransactionsHaveEachOnceAndReachTheEndsOfRounds(t *testing.T) {
	eachNode(t, func(b *books, c apitest.Client, first base.Round) {
		var want []base.Digest
		for r := max(first, 1); r <= bookRounds; r++ {
			_, entries, err := ReadBlock(b.chain.Ledger, r)
			b.must(err)
			want = append(want, api.Each(entries, func(e Entry) base.Digest { return e.Txn.ID })...)
		}
		for _, limit := range []int{1, 7, 10_000} {
			var (
				movements []api.Movement
				ids       []base.Digest
			)
			for page, query := (api.MovementPage{}), ""; page.Next != endOf(bookRounds).String(); {
				before := page
				page = apitest.Get[api.MovementPage](c, fmt.Sprint("/allot/v1/movements?transactions=true&limit=", limit, query))
				last := page.Blocks[len(page.Blocks)-1]
				if query != "" && !strings.HasSuffix(before.Next, ".end") && last != before.Blocks[len(before.Blocks)-1] {
					t.Fatalf("the page after %s goes on to %s", before.Next, page.Next)
				}
				if max(len(page.Movements), len(page.Transactions)) > limit {
					t.Fatalf("the page after %s has more than %d", before.Next, limit)
				}
				movements = append(movements, page.Movements...)
				ids = append(ids, api.Each(page.Transactions, func(t api.IndexedTransaction) base.Digest { return t.ID })...)
				query = fmt.Sprintf("&after=%s&after-block=%s", page.Next, last.Hash)
			}
			if !slices.Equal(ids, want) || !reflect.DeepEqual(movements, streamOf(c, "limit=10000")) {
				t.Errorf("from round %d by %d: %d of %d transactions, and %d movements", first, limit, len(ids), len(want), len(movements))
			}
		}
	})
}
