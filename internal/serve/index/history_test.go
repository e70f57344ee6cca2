package index

import (
	"fmt"
	"net/http/httptest"
	"reflect"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/statement"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestAHistoryLeadsBackFromEachBalanceToNothing(t *testing.T) {
	eachNode(t, func(b *books, c apitest.Client, first base.Round) {
		server := httptest.NewServer(c.Router)
		defer server.Close()
		indexer, err := client.NewIndexer(server.URL, apitest.Token)
		b.must(err)
		for i, h := range b.everHeld() {
			balance, gapEnd := b.held[bookRounds][h].Amount, base.Round(0)
			for row, err := range indexer.History(t.Context(), h.Account, client.Query{Asset: h.Asset}) {
				var isGap bool
				if gapEnd, isGap = client.HistoryStart(err); isGap {
					break
				}
				b.must(err)
				if row.Balance != nil && *row.Balance != balance || row.Balance == nil && row.Change != (statement.Change{}) {
					t.Fatalf("from round %d, %+v should be at %d after %+v", first, h, balance, row)
				}
				if row.Change.IsLoss {
					balance += row.Change.Units
				} else {
					balance -= row.Change.Units
				}
			}
			if balance != 0 || gapEnd != first {
				t.Fatalf("from round %d, %+v begins with %d in round %d", first, h, balance, gapEnd)
			}
			if i%8 != 0 {
				continue
			}
			path := fmt.Sprintf("/allot/v1/accounts/%s/history?", h.Account)
			page := apitest.Get[api.History](c, path+"limit=7")
			paged := page.Events
			for page.Next != "" {
				page = apitest.Get[api.History](c, path+"limit=7&next="+page.Next)
				paged = append(paged, page.Events...)
			}
			if whole := apitest.Get[api.History](c, path).Events; !reflect.DeepEqual(paged, whole) {
				t.Fatalf("%s has %d events in pages, and %d at once", h.Account, len(paged), len(whole))
			}
			if first > 0 {
				c.Refused(path+"next=15.0", nil, 400, `"first-round":16`)
			}
		}
	})
}
