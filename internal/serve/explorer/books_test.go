package explorer

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	chain "github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	formulaNote = "=HYPERLINK(1)"
	// thirtyTwo is as long as an address.
	thirtyTwo = "exactly thirty-two letters long."
)

var carol = ledgertest.NewUser(3)

const keeperBody = `byte "greeting"; txna ApplicationArgs 0; box_put; byte "old"; box_del; pop
	byte "old"; int 100; box_create; pop; txn Sender; log; byte "x"; sha256; log; byte "` + thirtyTwo + `"; log`

// firm is a chain on which each thing has happened that a page can get wrong.
type firm struct {
	*apitest.Node
	t        *testing.T
	index    *index.Index
	activity *activity.Recorder

	pears, impostor base.AssetID
	treasuries      ledgertest.Treasuries
	keeper          base.AppID
	// did has transactions by what they did.
	did map[string]*txn.Group
}

// newFirm begins on 14 November 2023 at 22:13 UTC, which in Tokyo is the 15th.
func newFirm(t *testing.T) *firm {
	g := ledgertest.Genesis(4)
	for i, name := range []string{"voter", "alice", "bob", "carol"} {
		g.Alloc[i].Name = name
	}
	f := &firm{Node: apitest.New(t, g), t: t, activity: activity.New(), did: map[string]*txn.Group{}}
	f.useAssets()
	f.useContracts()
	f.payOverDays()
	f.index = follow(t, f.Node)
	Register(f.Router, f.config(f.index, false))
	return f
}

func (f *firm) config(x *index.Index, devMode bool) Config {
	status := func() health.Status { return health.Status{Condition: health.Ready, DevMode: devMode} }
	return Config{Ledger: f.Ledger, Pool: f.Pool, Activity: f.activity, Status: status, Index: x, Public: true}
}

// routerOf serves another explorer.
func routerOf(c Config) *web.Router {
	router := web.NewRouter(web.TokenHeader, "", "")
	Register(router, c)
	return router
}

func (f *firm) do(what string, g *txn.Group) {
	f.did[what] = g
	f.Confirm(g)
}

// page returns the route of a transaction.
func (f *firm) page(what string) string { return "payment/" + f.did[what].ID().String() }

func (f *firm) noted(from, to ledgertest.User, amount base.Amount, note string) *txn.Group {
	payment := f.Payment(from.Address, to.Address, amount)
	payment.Note = []byte(note)
	return f.Sign(from, payment)
}

func (f *firm) configure(id base.AssetID, roles txn.Roles) *txn.Group {
	config := &txn.Config{Asset: id, Params: txn.AssetParams{Roles: roles}}
	return f.Sign(alice, f.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: config}))
}

func (f *firm) useAssets() {
	a, b, c := alice.Address, bob.Address, carol.Address
	f.pears = f.CreateAsset(alice, txn.AssetParams{
		Total: math.MaxUint64, Decimals: 2, Name: "Pear credit", UnitName: "PEAR",
		Roles: txn.Roles{Manager: a, Freeze: a, Clawback: a},
	})
	f.impostor = f.CreateAsset(carol, txn.AssetParams{Total: 1, Name: "P\u0435ar credit", UnitName: strings.Repeat("W", 8)})
	f.CreateAsset(carol, txn.AssetParams{Total: math.MaxUint64, Name: strings.Repeat("W", 32)})
	f.Confirm(
		f.Transfer(bob, txn.Transfer{Asset: f.pears, Receiver: b}),
		f.Transfer(carol, txn.Transfer{Asset: f.pears, Receiver: c}),
		f.Transfer(alice, txn.Transfer{Asset: f.pears, Receiver: b, Amount: 13595}),
		f.Transfer(alice, txn.Transfer{Asset: f.pears, Receiver: c, Amount: math.MaxUint64 / 2}),
	)
	f.do("clawback", f.Transfer(alice, txn.Transfer{Asset: f.pears, Sender: b, Receiver: c, Amount: 1250}))
	f.do("opt-out", f.Transfer(bob, txn.Transfer{Asset: f.pears, Receiver: b, CloseTo: a}))
	freeze := &txn.Freeze{Asset: f.pears, Account: c, Frozen: true}
	f.do("freeze", f.Sign(alice, f.Transaction(alice, txn.Transaction{Type: txn.AssetFreeze, Freeze: freeze})))
	// Carol is too late to be the reserve. Bob gets to claw back, until that is given up too.
	f.do("roles", f.configure(f.pears, txn.Roles{Manager: a, Reserve: c, Freeze: a, Clawback: b}))
	f.Confirm(f.configure(f.pears, txn.Roles{Manager: a, Freeze: a}))
}

func (f *firm) useContracts() {
	f.treasuries = f.UseTreasuries(alice, bob)
	outer, third := f.treasuries.Outer, f.Deploy(alice, ledgertest.TreasuryBody)
	f.do("relay", f.Order(alice, outer, ledgertest.Relay, carol.Address, uint64(third)))
	f.do("sweep", f.Order(alice, third, ledgertest.Sweep, carol.Address, 0))
	f.keeper = f.Deploy(alice, keeperBody)
	call := txn.Call{App: f.keeper, Args: [][]byte{[]byte("hello")}, Boxes: []txn.BoxRef{{Name: []byte("greeting")}, {Name: []byte("old")}}}
	f.do("boxes", f.CallApps(bob, call))
	call.OnCompletion = txn.DeleteApplication
	f.do("delete", f.CallApps(alice, call))
}

func (f *firm) payOverDays() {
	f.do("group", f.Sign(alice, f.Payment(alice.Address, bob.Address, 1), f.Payment(alice.Address, carol.Address, 2)))
	f.do("binary note", f.noted(alice, bob, 1, "\xff\x00\x01"))
	f.do("reversed note", f.noted(alice, bob, 1, "pay \u202e001"))
	for _, g := range []*txn.Group{f.noted(alice, carol, 12_500_000, formulaNote), f.noted(carol, bob, 2_000_000, "rent")} {
		f.confirmAfter(24*time.Hour, g)
	}
	f.Confirm()
}

func (f *firm) confirmAfter(d time.Duration, groups ...*txn.Group) {
	k := f.Block(f.Ledger.Final(), groups...)
	k.Time += base.Timestamp(d.Milliseconds())
	if _, err := f.Ledger.Apply(k); err != nil {
		f.t.Fatal(err)
	}
	certificate := chain.Certificate{{Ballot: chain.Ballot{Slot: base.Slot{Round: k.Round, Step: 4}}}}
	if err := f.Ledger.Commit(k.Hash(), certificate); err != nil {
		f.t.Fatal(err)
	}
}

// everyPage has a page of each kind, with some of what it shows.
func (f *firm) everyPage() [][]string {
	return [][]string{
		{"", "Latest transactions", "Latest blocks"},
		{"blocks", "Final ones, newest first"},
		{"stake", "Voters", "voter"},
		{"round/1", "Round 1", "Step 4 reached"},
		{"block/0", "Genesis to carol 100,000,000"},
		{"block/4", "92,233,720,368,547,758.07 PEAR"},
		{"assets", "184,467,440,737,095,516.15"},
		{"apps", "App "},
		{"search?q=pear", "Only its number tells it apart", "Pear credit"},
		{fmt.Sprint("asset/", f.pears), "Holders", "Frozen 92,233,720,368,547,770.57"},
		{fmt.Sprint("app/", f.keeper), "Deleted", `"greeting" "hello"`},
		{"account/" + carol.Address.String(), "Closing balance", "+12.5"},
		{"account/" + carol.Address.String() + "?asset=" + fmt.Sprint(f.pears), "+92,233,720,368,547,758.07", "+12.5"},
		{f.page("clawback"), "Clawback bob → carol 12.5"},
		{f.page("relay"), "Inner transactions"},
		{f.page("relay") + "?inner=2", "Sent in the course of"},
		{f.page("boxes"), "Changes of state"},
		{f.page("group"), "Its group of 2"},
	}
}
