package wallet

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/receipts"
)

var owner, payee = ledgertest.NewUser(1), ledgertest.NewUser(2)

// treasurer is a user of a node whose blocks the test makes. The wallet has the names owner and payee.
type treasurer struct {
	*walletUser
	node *apitest.Node
	// beforeLaterPage, unless it is nil, runs before the index answers for a page that is not the first.
	beforeLaterPage func()
	// isForeign makes the node lack all of Allot's own routes.
	isForeign bool
}

func newTreasurer(t *testing.T, g *genesis.Genesis) *treasurer {
	u := &treasurer{walletUser: newWalletUser(t), node: apitest.New(t, g)}
	x := paytest.Must(index.Open(u.node.Ledger))(t)
	apitest.Background(t, x.Run)
	receipts.Register(u.node.Router, u.node.Ledger, x)
	indexer := http.StripPrefix(api.IndexPath, x.Handler("", ""))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case u.isForeign && strings.Contains(r.URL.Path, "/allot/"):
			http.NotFound(w, r)
		case strings.HasPrefix(r.URL.Path, api.IndexPath):
			if r.URL.Query().Has("next") && u.beforeLaterPage != nil {
				u.beforeLaterPage()
			}
			indexer.ServeHTTP(w, r)
		default:
			u.node.Router.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	t.Setenv("ALLOT_NODE", server.URL)
	t.Setenv("ALLOT_TOKEN", apitest.Token)
	u.ok("key import owner --address " + owner.Address.String())
	u.ok("key import payee --address " + payee.Address.String())
	return u
}

// warns checks all that a command which succeeds writes to standard error.
func (u *treasurer) warns(line, want string) {
	u.Helper()
	var out, errOut bytes.Buffer
	err := allot.Run(u.Context(), strings.Fields(line), nil, &out, &errOut)
	if got := errOut.String(); err != nil || !strings.Contains(got, want) || want == "" && got != "" {
		u.Errorf("allot %s: %v, with the warning %q, want %q", line, err, got, want)
	}
}

type wholeStatement struct {
	statementResult
	Rows []statementRow
}

func (u *treasurer) statement(line string) wholeStatement {
	u.Helper()
	return decodeOutput[wholeStatement](u.walletUser, "statement "+line)
}

func (u *treasurer) coins(account base.Address) base.Units {
	return base.Units(u.node.Account(account).Balance)
}

func TestAStatementsDaysAreThoseOfItsZone(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Time = base.TimestampOf(time.Date(2027, 1, 31, 22, 59, 59, 900e6, time.UTC))
	u := newTreasurer(t, g)
	const january = "payee --from 2027-01-01 --to 2027-01-31 --zone Europe/Berlin"
	u.ok("statement "+january, "has not ended", "genesis", "2027-01-31 23:59:59", "Europe/Berlin")
	u.warns("statement "+january+" --csv", "has not ended")

	u.node.Commit(u.node.Pay(owner, payee.Address, 7)) // 100 ms later, at midnight in Berlin.
	u.warns("statement "+january, "")
	if s := u.statement(january); !s.HasEnded || *s.LastRound != 0 || s.Opening != 0 || s.Closing != base.Units(ledgertest.Funds) {
		t.Errorf("January: %+v", s)
	}
	s := u.statement("payee --from 2027-02-01 --zone Europe/Berlin")
	if len(s.Rows) != 1 || s.Closing != s.Opening+7 || s.Rows[0].Time.Format(time.RFC3339) != "2027-02-01T00:00:00+01:00" {
		t.Errorf("February: %+v", s)
	}
	if s := u.statement("payee --to 2027-01-31"); s.HasEnded || len(s.Rows) != 2 || s.Zone != "UTC" {
		t.Errorf("January in UTC: %+v", s)
	}
	if s := u.statement("payee --to 2026-12-31"); !s.HasEnded || s.LastRound != nil || s.Closing != 0 || s.Rows == nil {
		t.Errorf("before the genesis: %+v", s)
	}
	u.warns("statement payee --max-round 2", "has not ended")
	u.warns("statement payee --max-round 1", "")
	u.fails("statement payee --zone Berlin", "not the name of a time zone")
	u.fails("statement payee --to 2027-02-29", "is not a date")
	u.fails("statement payee --min-round 2 --max-round 1", "is after --max-round")
	u.fails("statement payee --asset 77", "asset 77")
}

func TestLongListsStayAsOfOneRoundWhileTheChainGrows(t *testing.T) {
	u := newTreasurer(t, ledgertest.Genesis(3))
	n := u.node
	asset := n.CreateAsset(owner, txn.AssetParams{Total: 1000})
	var groups []*txn.Group
	for range 600 {
		groups = append(groups, n.Pay(owner, payee.Address, 1))
	}
	n.Commit(append(groups, n.Transfer(payee, txn.Transfer{Asset: asset, Receiver: payee.Address}))...)
	u.beforeLaterPage = func() {
		n.Commit(n.Transfer(owner, txn.Transfer{Asset: asset, Receiver: payee.Address, Amount: 1}))
	}
	before := u.coins(owner.Address)
	s := u.statement("owner")
	if len(s.Rows) != 2+2*600 || *s.LastRound != 2 || s.Closing != before || u.coins(owner.Address) == before {
		t.Errorf("%d rows up to round %d, which close at %d, not %d", len(s.Rows), *s.LastRound, s.Closing, before)
	}
	u.ok(fmt.Sprint("asset holders ", asset), "Holders after round 3: 2, with 1000 of asset", "999")
	b := decodeOutput[client.Block](u.walletUser, "block 2")
	if last := b.Transactions[599].Movements; len(last) != 2 || last[1].To.Balance != base.Units(ledgertest.Funds)+600 {
		t.Errorf("the last payment of the block moved %+v", last)
	}
}

func TestANodeThatLacksTheStartSaysSo(t *testing.T) {
	u := newTreasurer(t, ledgertest.Genesis(3))
	for range 20 {
		u.node.Commit(u.node.Pay(owner, payee.Address, base.Coin))
	}
	after := func(r base.Amount) string { return (ledgertest.Funds + r*base.Coin).Coins() }
	u.holds("payee --round 0", after(0))
	u.holds("payee --round 010", after(10))
	u.holds(base.Address{9}.String()+" --round 3", "0")
	u.fails("balance payee --round 21", "not final yet: the latest is 20")
	if err := u.node.Store.Prune(16); err != nil {
		t.Fatal(err)
	}
	u.holds("payee --round 15", after(15))
	u.fails("balance payee --round 14", "only from round 15 on")
	u.fails("statement payee --from 2023-01-01", "its history begins with round 16")
	u.fails("statement payee --min-round 15", "its history begins with round 16")
	u.warns("statement payee --min-round 16", "")
	u.warns("statement payee --csv", "begins with round 16")
	if s := u.statement("payee"); s.HistoryFrom != 16 || base.Amount(s.Opening).Coins() != after(15) || len(s.Rows) != 5 {
		t.Errorf("got %+v", s)
	}
	u.warns("history payee", "only from round 16 on")
	u.ok("history payee --csv", ",opening,,"+payee.Address.String()+","+after(15)+",")
}

func TestEveryViewShowsWhatAContractMoved(t *testing.T) {
	u := newTreasurer(t, ledgertest.Genesis(3))
	n := u.node
	treasuries := n.UseTreasuries(owner, payee)
	u.ok("key import fund --address " + txn.AppAddress(treasuries.Outer).String())
	asset := fmt.Sprint(treasuries.Asset)
	u.ok("history payee --asset "+asset, "transfer from fund", "clawback to fund", "-30")
	u.ok("statement payee --asset "+asset, "clawback", "-30", "Closing balance  70 ")
	u.ok("asset holders "+asset+" --csv", payee.Address.String()+",payee,70,free,"+asset)
	u.ok(fmt.Sprint("statement fund --asset ", treasuries.Burnt), "create", "destroy", "-1000")
	u.ok(fmt.Sprint("asset holders ", treasuries.Asset, " --round 0 --json"), `"holders": []`)
	u.ok("balance payee --round 0 --json --asset "+asset, `"opted_in": false`)

	before := u.coins(txn.AppAddress(treasuries.Outer))
	sweep := n.Order(owner, treasuries.Outer, ledgertest.PayOut, payee.Address, 0)
	hash, id := n.Commit(sweep).Tip().Hash.String(), sweep.ID().String()
	u.ok("tx status "+id, "Moved     5 from fund to payee")
	u.ok("block", "inner payment", "fund", "payee")
	u.ok("history payee --limit 1", "from fund", id)
	inner := paytest.Must(n.Ledger.Applied(n.Ledger.Final().Round()))(t)[0].Inner[0].ID
	u.ok("receipt -o paid "+inner.String(), "inner transaction 1 of the call "+id)
	u.ok("receipt verify paid --trust "+hash, "to "+payee.Address.String(), "After the inner payment of 5:",
		fmt.Sprint(txn.AppAddress(treasuries.Outer), " had ", base.Amount(before-5_001_000).Coins()))

	u.isForeign = true
	u.warns("tx status "+id, "is final, but the node did not tell what it moved")
	u.warns("block", "does not tell what the block moved")
	u.fails("balance payee --round 1", "keeps no movements")
}

func TestAReceiptOfAClosingClaimsOnlyWhatItProves(t *testing.T) {
	all := (ledgertest.Funds - 1000).Coins()
	for version, want := range map[int][]string{
		2: {"Paid the whole balance from", "proves only what was signed"},
		3: {"Paid " + all + " from", "After the close of " + all},
	} {
		g := ledgertest.Genesis(3)
		g.Version = version
		u := newTreasurer(t, g)
		closing := u.node.Payment(owner.Address, owner.Address, 0)
		closing.CloseTo = payee.Address
		group := u.node.Sign(owner, closing)
		hash := u.node.Commit(group).Tip().Hash.String()
		u.ok("tx status "+group.ID().String(), "Paid "+all+" from owner to payee")
		u.ok("receipt -o closing " + group.ID().String())
		u.ok("receipt verify closing --trust "+hash, want...)
	}
}
