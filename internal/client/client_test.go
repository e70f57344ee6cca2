package client

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// scripted serves a script whose lines are "PART-OF-URL STATUS BODY", and fails on any other order.
func scripted(t *testing.T, script ...string) string {
	var mu sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if len(script) == 0 || !strings.Contains(r.URL.String(), strings.Fields(script[0])[0]) {
			t.Errorf("got %s, want %q", r.URL, script)
			w.WriteHeader(http.StatusTeapot)
			return
		}
		parts := strings.SplitN(script[0], " ", 3)
		status, _ := strconv.Atoi(parts[1])
		script = script[1:]
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		fmt.Fprint(w, parts[2])
	}))
	t.Cleanup(func() {
		server.Close()
		if len(script) > 0 {
			t.Errorf("never asked for %q", script)
		}
	})
	return server.URL
}

func TestSendAndWait(t *testing.T) {
	tx := txn.Transaction{Type: txn.Pay, LastValid: 7}
	g, _ := txn.NewGroup([]txn.Signed{tx.Sign(sig.NewKey(sig.Seed{}))})
	const start, taken, waiting, unknown = `status 200 {"last-round":5}`, "transactions 200 {}", "pending 200 {}", "pending 404 {}"
	const to6, to9, empty = `after/5 200 {"last-round":6}`, `after/ 200 {"last-round":9}`, `/txids 200 {"blockTxids":null}`
	for want, script := range map[string][]string{
		"6 <nil>":                      {start, "transactions 503 {}", taken, waiting, to6, `pending 200 {"confirmed-round":6}`},
		"7 <nil>":                      {start, taken, waiting, to6, unknown, "6" + empty, taken, to9, unknown, `7/txids 200 {"blockTxids":["` + tx.ID().String() + `"]}`},
		"expired in round 7":           {start, taken, waiting, to9, unknown, "6" + empty, "7" + empty},
		"gave no list of transactions": {start, taken, waiting, to9, unknown, "txids 200 {}"},
		`refused it: overspend\x1b[2J`: {start, `transactions 400 {"message":"overspend\u001b[2J"}`},
		"may still be confirmed":       {start, "transactions 502 <html>", "pending 502 <html>"},
		"3 <nil>":                      {start, "transactions 503 {}", `transactions 400 {"message":"transaction already in ledger"}`, `pending 200 {"confirmed-round":3}`},
		"4 <nil>":                      {start, "transactions 504 {}", `pending 200 {"confirmed-round":4}`},
		"1 <nil>":                      {start, `transactions 400 {"message":"txn dead"}`, unknown, `1/txids 200 {"blockTxids":["` + tx.ID().String() + `"]}`},
		"unknown whether it is paid: the node refused it, but": {start, "transactions 503 {}", `transactions 400 {"message":"overspend"}`, unknown},
		"not paid: the node refused it":                        {start, "transactions 413 {}"},
		"dropped it: overspend":                                {start, taken, `pending 200 {"pool-error":"overspend"}`},
		"refused the API token":                                {"status 401 {}"},
		"answered 307 Temporary Redirect":                      {"status 307 {}"},
	} {
		node, _ := NewNode(scripted(t, script...), "token")
		if got := fmt.Sprint(node.SendAndWait(t.Context(), g)); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestMaxValidity(t *testing.T) {
	for body, want := range map[string]base.Round{
		`{"version":1,"params":{"max_validity":50},"alloc":[ never read`: 50,
		`{"alloc":[],"network":"go-algorand"}`:                           UsualValidity,
	} {
		node, _ := NewNode(scripted(t, "/genesis 200 "+body), "")
		if got, err := node.MaxValidity(t.Context()); got != want || err != nil {
			t.Errorf("%s: %d, %v", body, got, err)
		}
	}
}

func TestHistoryPages(t *testing.T) {
	const page = ` 200 {"next":"a+b","events":[{"transaction":{"confirmed-round":9}},{"transaction":{"confirmed-round":8}}]}`
	for _, c := range []struct {
		query  Query
		script []string
		want   string
	}{
		{Query{MinRound: 3}, []string{"min-round=3" + page, `next=a%2Bb 200 {"events":[{"transaction":{"confirmed-round":7}}]}`}, "9 8 7"},
		{Query{Limit: 1}, []string{"limit=1" + page}, "9"},
		{Query{}, []string{"limit=1000" + page, "next" + page}, "9 8 the index gives the same page again"},
	} {
		index, _ := NewIndexer(scripted(t, c.script...), "")
		var got []string
		for p, err := range index.History(t.Context(), base.Address{}, c.query) {
			if err != nil {
				got = append(got, err.Error())
			} else {
				got = append(got, fmt.Sprint(p.Round))
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("got %q, want %s", got, c.want)
		}
	}
}

func TestLaterPagesOfHoldersAreAsOfTheFirstOnesRound(t *testing.T) {
	index, _ := NewIndexer(scripted(t,
		`balances 200 {"current-round":7,"next-token":"a","balances":[{"amount":1}]}`,
		`next=a&round=7 200 {"current-round":8,"next-token":"b","balances":[{"amount":2}]}`,
		`next=b&round=7 200 {"current-round":9,"next-token":"b","balances":[{"amount":2}]}`,
	), "")
	round, holders, err := index.Holders(t.Context(), 5, nil)
	if err != nil || round != 7 {
		t.Fatal(round, err)
	}
	var got []string
	for h, err := range holders {
		got = append(got, fmt.Sprint(h.Amount, err))
	}
	if want := "1 <nil>, 2 <nil>, 0 the index gives the same page again"; strings.Join(got, ", ") != want {
		t.Errorf("got %q", got)
	}
}

func TestRefusesBadAddressesAndTokens(t *testing.T) {
	for address, token := range map[string]string{"ftp://x": "", "http://": "", "127.0.0.1:port": "", "127.0.0.1:1": "two\nlines"} {
		if _, err := NewNode(address, token); err == nil {
			t.Errorf("accepted %q, %q", address, token)
		}
	}
}
