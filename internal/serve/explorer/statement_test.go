package explorer

import (
	"context"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// listedRow is a row or a transaction's page, as a browser reads it.
type listedRow struct {
	Route        string
	Moves, Moved []listedMove
	Under        []listedRow
}

type listedMove struct {
	Kind     movement.Kind
	From, To struct{ Address base.Address }
	Amount   string
}

// withoutDecimals undoes the decimal point of an amount, but for the zeros at its ends.
func withoutDecimals(amount string) string {
	return strings.Trim(strings.ReplaceAll(amount, ".", ""), "0")
}

// TestPagesShowTheLedgersMovements goes from each block to each transaction, without an index.
func TestPagesShowTheLedgersMovements(t *testing.T) {
	traffic := ledgertest.NewTraffic(rand.New(rand.NewPCG(1, 2)), false)
	traffic.AssetShare, traffic.AppShare = 3, 8
	f := &firm{Node: apitest.New(t, traffic.Genesis), activity: activity.New()}
	inner := 0
	for range 60 {
		r := f.Commit(traffic.Valid(f.Ledger.Final(), 10)...).Round()
		var want, got []listedMove
		err := f.Ledger.Movements(r, func(m *movement.Movement) {
			if m.Kind != movement.Reward {
				moved := listedMove{Kind: m.Kind, Amount: withoutDecimals(fmt.Sprint(uint64(m.Amount)))}
				moved.From.Address, moved.To.Address = m.From.Account, m.To.Account
				want = append(want, moved)
			}
		})
		router := routerOf(f.config(nil, false))
		for _, row := range blockRows(t, router, r) {
			page := read[listedRow](t, router, row.Route)
			for _, m := range page.Moved {
				m.Amount = withoutDecimals(m.Amount)
				got = append(got, m)
			}
			for _, under := range page.Under {
				inner += len(read[listedRow](t, router, under.Route).Moved)
			}
		}
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("block %d: %v\n got %+v\nwant %+v", r, err, got, want)
		}
	}
	if inner == 0 {
		t.Error("no inner transaction moved anything")
	}
}

func blockRows(t *testing.T, router *web.Router, r base.Round) (rows []listedRow) {
	for {
		page := read[struct{ List []listedRow }](t, router, fmt.Sprintf("block/%d?offset=%d", r, len(rows)))
		rows = append(rows, page.List...)
		if len(page.List) < pageSize {
			return rows
		}
	}
}

type listedStatement struct {
	Statement struct {
		Problem, Next string
		OpeningText   string `json:"opening_text"`
		Rows          []struct{ ID, Change, Balance string }
	}
}

func rowsOfFile(t *testing.T, router *web.Router, route string) [][]string {
	t.Helper()
	w := ask(router, route)
	lines, err := csv.NewReader(w.Body).ReadAll()
	if err != nil || w.Code != http.StatusOK || lines[1][0] != "opening" || lines[len(lines)-1][0] != "closing" {
		t.Fatalf("%s: %d, %v: %.3v", route, w.Code, err, lines)
	}
	return lines[2 : len(lines)-1]
}

func TestThePagesOfAStatementHaveTheRowsOfItsFile(t *testing.T) {
	f := newFirm(t)
	var paged []string
	for route := "account/" + alice.Address.String(); ; {
		s := read[listedStatement](t, f.Router, route).Statement
		for _, row := range s.Rows {
			paged = append(paged, row.ID+" "+row.Change+" "+row.Balance)
		}
		if s.Next == "" {
			break
		}
		route = "account/" + alice.Address.String() + "?rows=" + s.Next
	}
	var filed []string
	for _, cells := range slices.Backward(rowsOfFile(t, f.Router, "statement/"+alice.Address.String())) {
		filed = append(filed, cells[0]+" "+cells[9]+" "+cells[10])
	}
	if len(paged) <= pageSize || !slices.Equal(paged, filed) {
		t.Errorf("the pages have\n%q\nand the file\n%q", paged, filed)
	}
	mustRefuse(t, f.Router, "statement/"+alice.Address.String()+"?asset=7", 404, "no asset 7")
	mustRefuse(t, routerOf(f.config(nil, false)), "statement/"+alice.Address.String(), 404, "no index")
}

func TestAFileThatIsTooLongIsRefusedAndNeverCut(t *testing.T) {
	f := &firm{Node: apitest.New(t, ledgertest.Genesis(3)), activity: activity.New()}
	// Each call moves the contract's coins 32 times: 16 payments with their fees.
	app := f.Deploy(alice, strings.Repeat("itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; "+
		"int 1; itxn_field Amount; itxn_submit\n", 16))
	pay := func(calls int) {
		var groups []*txn.Group
		for range calls {
			groups = append(groups, f.CallApps(alice, txn.Call{App: app}))
		}
		f.Confirm(groups...)
	}
	pay(maxFileRows / 32)
	for range maxFileRows%32 - 1 { // Its funding is a row too.
		f.Confirm(f.Pay(bob, txn.AppAddress(app), 1))
	}
	router, route := routerOf(f.config(follow(t, f.Node), false)), "statement/"+txn.AppAddress(app).String()
	if rows := rowsOfFile(t, router, route); len(rows) != maxFileRows {
		t.Errorf("the longest file has %d rows", len(rows))
	}
	f.Confirm(f.Pay(bob, txn.AppAddress(app), 1))
	mustRefuse(t, router, route, 400, "over 10000 rows")
	if rows := rowsOfFile(t, router, route+"?with="+bob.Address.String()); len(rows) != maxFileRows%32 {
		t.Errorf("bob has %d rows", len(rows))
	}

	full := new(file)
	if _, err := full.Write(make([]byte, maxFileBytes)); err != nil {
		t.Error(err)
	}
	if _, err := full.Write([]byte{0}); err == nil {
		t.Error("a file takes more than its limit")
	}
}

func TestAPrunedNodeSaysWhereItsStatementsBegin(t *testing.T) {
	f := newFirm(t)
	first := f.Ledger.Final().Round() - 1
	if err := f.Store.Prune(first); err != nil {
		t.Fatal(err)
	}
	account := carol.Address.String()
	all := read[listedStatement](t, f.Router, "account/"+account).Statement
	if !strings.Contains(all.OpeningText, "the first that this node has") || len(all.Rows) != 2 {
		t.Errorf("got %+v", all)
	}
	begins := fmt.Sprint("begin with block ", first)
	early := read[listedStatement](t, f.Router, "account/"+account+"?from=2023-11-01").Statement
	if !strings.Contains(early.Problem, begins) || len(early.Rows) > 0 {
		t.Errorf("got %+v", early)
	}
	mustRefuse(t, f.Router, "statement/"+account+"?from=2023-11-01", 400, begins)
}

func TestTheSearchForACounterpartyEndsWithItsTime(t *testing.T) {
	f := newFirm(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	q := &index.StatementQuery{Counterparty: &bob.Address, MaxRound: f.Ledger.Final().Round(), Limit: pageSize}
	q.Account = alice.Address
	if _, err := f.index.Statement(ctx, q); web.StatusOf(err) != http.StatusServiceUnavailable {
		t.Errorf("got %v", err)
	}
}
