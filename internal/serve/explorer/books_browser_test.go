package explorer

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/allot-ledger/allot/internal/base"
	chain "github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// visit is a browser at a firm's explorer, which a test may swap for another as a revert does.
type visit struct {
	browser
	f       *firm
	serving *atomic.Pointer[http.Handler]
}

func (v visit) serve(h http.Handler) {
	v.serving.Store(&h)
	v.Cleanup(func() { v.serving.Store(new(http.Handler(v.f.Router))) })
}

func (v visit) lacks(texts ...string) {
	v.Helper()
	for _, text := range texts {
		v.until("!" + showing(text))
	}
}

func control(text string) string {
	return fmt.Sprintf("[...document.querySelectorAll('main a, main button')].find((c) => c.textContent === %q)", text)
}

// click uses the page's first link or button with a text.
func (v visit) click(text string, thenShown ...string) {
	v.Helper()
	v.until(fmt.Sprintf("((c) => c && (c.focus(), c.click(), true))(%s)", control(text)))
	v.shows(thenShown...)
}

func (v visit) fill(name, value string) {
	v.Helper()
	v.until(fmt.Sprintf("(document.querySelector('.filters').elements[%q].value = %q) === %[2]q", name, value))
}

// find pastes a text into the search.
func (v visit) find(text string, thenShown ...string) {
	v.Helper()
	v.open("blocks", "newest first")
	v.until(fmt.Sprintf("(query.value = %q, query.form.requestSubmit(), true)", text))
	v.lacks("newest first")
	v.shows(thenShown...)
}

func testBooks(t *testing.T, ctx context.Context) {
	f, serving := newFirm(t), new(atomic.Pointer[http.Handler])
	serving.Store(new(http.Handler(f.Router)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		(*serving.Load()).ServeHTTP(w, r)
	}))
	defer server.Close()
	devTools(browser{t, ctx}, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Tokyo"})
	browser{t, ctx}.do(chromedp.EmulateViewport(1200, 800), chromedp.Navigate(server.URL))
	for _, c := range []struct {
		name string
		test func(visit)
	}{
		{"what moved", visit.whatMoved},
		{"what moved, without an index", func(v visit) {
			v.serve(routerOf(f.config(nil, false)))
			v.whatMoved()
			v.open(f.page("roles"), "Reserve Nobody has it now", "lacks the history")
		}},
		{"running balances", visit.runningBalances},
		{"download", visit.download},
		{"facts", visit.facts},
		{"destroyed things", visit.destroyedThings},
		{"strangers' text", visit.strangersText},
		{"no dead ends", visit.noDeadEnds},
		{"search", visit.searches},
		{"phone", visit.onAPhone},
		{"developer mode", visit.developerMode},
		{"a failed search", visit.failedSearch},
		{"a revert", visit.revert},
		{"a pending payment", visit.pendingPayment},
		{"the latest round", visit.latestRound},
		{"a round that ended a stall", visit.stall},
		{"an older chain", visit.olderChain},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(visit{browser{t, ctx}, f, serving}) })
	}
}

func (v visit) whatMoved() {
	f := v.f
	unit := fmt.Sprint(" PEAR #", f.pears)
	v.open(f.page("clawback"), "Clawback bob → carol 12.5"+unit, "Sent by alice", "Taken from bob", "Leaves bob with 123.45")
	v.open(f.page("opt-out"), "Opt-out", "Moved 123.45"+unit, "Close bob → alice 123.45"+unit)
	v.lacks("bob → bob", "Amount 0")
	v.open(f.page("sweep"), "’s account → carol 999,994.998", "Inner 1 · Leaves")
	v.open(f.page("relay"), "’s account → carol 5 Inner 2")
	v.open("block/5", "alice claws back", "Clawback bob → carol 12.5"+unit)
	v.open("block/6", "Close bob → alice 123.45"+unit)
	v.click("Opt-out", "Moved 123.45")
}

func (v visit) runningBalances() {
	v.open("account/"+carol.Address.String(), "Time in Asia/Tokyo",
		"2023-11-15 07:13:20 0 Genesis +100,000,000 100,000,000 Opening balance before the network began 0",
		"Balance, in coins 101,000,010.494002", "the period has not ended 101,000,010.494002")
	v.fill("from", "2023-11-16")
	v.fill("to", "2023-11-16")
	v.click("Show", "the last of the period 101,000,012.495002", formulaNote+" +12.5 101,000,012.495002 Opening", " 100,999,999.995002")
	v.until("location.hash.includes('zone=Asia%2FTokyo') && document.activeElement.textContent === 'Show'")
	v.fill("zone", "UTC") // There the 16th is the day of the rent.
	v.click("Show", "Time in UTC", "Payment to bob rent −2 101,000,010.494002")
	v.click("Clear", "Genesis")
	v.fill("with", "Bob")
	v.click("Show", "Only movements with bob", "rent −2 101,000,010.494002 Opening")
	v.fill("with", "nobody")
	v.click("Show", `"nobody" is not an address`)

	// Bob has opted out, and the form still offers the asset.
	v.open("account/"+bob.Address.String(), "Closing balance")
	v.fill("asset", fmt.Sprint(v.f.pears))
	v.click("Show", "Close to alice", "−123.45 0", "Clawback to carol", "−12.5 123.45", "+135.95 135.95")
}

// downloaded waits for a file.
func downloaded(t *testing.T, pattern string) string {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if names, _ := filepath.Glob(pattern); len(names) == 1 {
			if content, _ := os.ReadFile(names[0]); len(content) > 0 {
				return string(content)
			}
		}
	}
	t.Fatalf("no file %s has come", pattern)
	return ""
}

func (v visit) download() {
	folder := v.TempDir()
	devTools(v.browser, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder})
	v.open("account/"+carol.Address.String(), "Closing balance")
	v.fill("from", "2023-11-16")
	v.fill("to", "2023-11-15")
	v.click("Download CSV", "is before the first")
	v.fill("to", "2023-11-16")
	v.click("Download CSV")
	file := downloaded(v.T, filepath.Join(folder, "statement-*-from-2023-11-16-to-2023-11-16.csv"))
	lines := strings.Split(strings.TrimSpace(file), "\n")
	for i, want := range []string{"id,", ",100999999.995002,", `,12.5,101000012.495002,`, ",101000012.495002,"} {
		if len(lines) != 4 || !strings.Contains(lines[i], want) {
			v.Fatalf("line %d lacks %s:\n%s", i, want, file)
		}
	}
	if row := lines[2]; !strings.Contains(row, "+09:00,Asia/Tokyo") || !strings.HasSuffix(row, `"'`+formulaNote+`"`) {
		v.Error("the row is", row)
	}

	v.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "data/statement") {
			w.Header().Set("Content-Length", "1000")
			_, _ = w.Write([]byte("id,"))
			return
		}
		v.f.Router.ServeHTTP(w, r)
	}))
	v.click("Download CSV", "Nothing was downloaded")
}

func (v visit) facts() {
	f := v.f
	v.open(f.page("binary note"), "Note, in base64 /wAB")
	v.open(f.page("freeze"), "Whose holding is frozen carol")
	v.open("block/7", fmt.Sprintf("alice freezes Pear credit #%d held by carol", f.pears))
	v.open(f.page("roles"), "Reserve Nobody It had been given up for good, so the ledger ignores the naming of carol", "Can claw back bob")
	v.open(f.page("boxes"), `Box "greeting" Created "hello"`, `"old" Created 0x0000`, "… (100 bytes)",
		"In order bob "+bob.Address.String(), "0x2d711642b726", `"`+thirtyTwo+`"`)
	v.lacks("addr ")
}

func (v visit) destroyedThings() {
	f := v.f
	deleted, destroyed := fmt.Sprintf("App %d Deleted", f.keeper), fmt.Sprintf("#%d Destroyed", f.treasuries.Burnt)
	account := "account/" + txn.AppAddress(f.treasuries.Outer).String()
	v.open(f.page("boxes"), "Application "+deleted)
	v.open("account/"+bob.Address.String(), "bob calls "+deleted)
	v.open("account/"+txn.AppAddress(f.keeper).String(), "Controlled by "+deleted)
	v.open(account, "destroys "+destroyed, "creates "+destroyed)
	v.open(fmt.Sprint(account, "?asset=", f.treasuries.Burnt), "Destruction −1,000 0", "has not ended 0 "+destroyed)
	v.open(fmt.Sprint("asset/", f.treasuries.Burnt), "Status Destroyed")
	v.lacks(fmt.Sprintf("#%d Destroyed", f.treasuries.Asset))
}

func (v visit) strangersText() {
	f := v.f
	v.open(f.page("reversed note"), `Note pay \u202e001`, "Note, in base64")
	v.open("account/"+bob.Address.String(), `pay \u202e001`)
	v.lacks("\u202e")
	v.open("assets", fmt.Sprintf("#%d Look-alike letters", f.impostor), fmt.Sprintf("Pear credit #%d alice", f.pears))
	v.open(fmt.Sprint("asset/", f.impostor), `Its name is spelt "P\u0435ar credit"`)
}

func (v visit) noDeadEnds() {
	f := v.f
	v.open(f.page("group"), "Its group of 2", "Moved, in coins 0.000001")
	second := f.did["group"].Txn(1).ID.String()
	v.until(fmt.Sprintf("(document.querySelector('main a[href$=%q]').click(), true)", second))
	v.shows("Moved, in coins 0.000002", "Its group of 2")

	v.open(f.page("relay"), "Inner transactions")
	v.click("Call", "Call, inner 1", `In order "pay"`, "Sent in the course of")
	v.click("Payment", "Payment, inner 2", "Moved, in coins 5")
	v.click("The outermost call", `In order "relay"`)
	app := fmt.Sprint("App ", f.treasuries.Outer)
	v.click(app+"’s account", "Controlled by "+app)
	v.click(app, "Approval program")
}

func (v visit) searches() {
	f := v.f
	group := f.did["group"].Txn(0).Group
	v.find("pear CREDIT", fmt.Sprintf("Pear credit #%d alice", f.pears))
	v.find(fmt.Sprint(f.pears), fmt.Sprint("Asset #", f.pears))
	v.find(group.String(), "Its group of 2")
	v.find(base64.StdEncoding.EncodeToString(group[:]), "Its group of 2")
	v.find("http://node.example:4001/explorer/#/"+f.page("relay")+"?inner=2", "Payment, inner 2")
}

// onAPhone holds every amount to one line, all of which is on the screen without scrolling.
func (v visit) onAPhone() {
	const fits = `[document.documentElement, ...document.querySelectorAll('.scroll')].every((e) => e.scrollWidth <= e.clientWidth)
		&& [...document.querySelectorAll('.figure')].every((e) => e.getClientRects().length <= 1
			&& e.getBoundingClientRect().left >= 0 && e.getBoundingClientRect().right <= 360)`
	v.do(chromedp.EmulateViewport(360, 800))
	defer v.do(chromedp.EmulateViewport(1200, 800))
	for _, page := range v.f.everyPage() {
		v.open(page[0], page[1:]...)
		v.until(fits)
		v.until(isSound)
	}
}

// isSound is false if a page shows the trace of a missing field.
const isSound = `!/undefined|NaN|null|false|\[object/.test(document.querySelector('main').innerText)`

func (v visit) developerMode() {
	v.open("", "Stake voting")
	v.lacks("Developer mode")
	v.serve(routerOf(v.f.config(v.f.index, true)))
	v.shows("Developer mode: this node makes blocks by itself")
	v.lacks("Stake voting", "View round")
	v.open("round/1", "Nobody votes in developer mode")
	v.open("stake", "Nobody votes in developer mode")
}

func (v visit) failedSearch() {
	v.open(v.f.page("clawback"), "Confirmed")
	v.serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "a proxy's page", http.StatusBadGateway)
	}))
	v.search("plums")
	v.shows("This page could not be loaded (status 502)")
	v.lacks("Confirmed")
	v.serve(v.f.Router)
	v.shows(`"plums" is not a number`)
	v.until("query.value === 'plums'")
}

func (v visit) revert() {
	earlier := apitest.New(v.T, ledgertest.Genesis(4))
	reverted := v.f.config(nil, true)
	reverted.Ledger, reverted.Pool = earlier.Ledger, earlier.Pool
	for route, gone := range map[string]string{v.f.page("clawback"): "Confirmed", "block/5": "Final", "round/5": "Final"} {
		v.serve(v.f.Router)
		v.open(route, gone)
		v.until("(document.querySelector('main a').focus(), true)")
		v.serve(routerOf(reverted))
		v.shows("Not found")
		v.until("!document.querySelector('main .badge')")
	}
}

func (v visit) pendingPayment() {
	f := v.f
	g := f.Sign(alice, f.Payment(alice.Address, bob.Address, 7), f.Payment(alice.Address, carol.Address, 8))
	if err := f.Submit(g); err != nil {
		v.Fatal(err)
	}
	v.open("payment/"+g.ID().String(), "Pending", "Amount 0.000007", "Nothing yet", "alice sends 0.000008 to carol")
	v.until(`(window.held = document.querySelector('.facts .copy'), held.focus(),
		getSelection().selectAllChildren(held.previousSibling), true)`)
	f.Confirm(g)
	v.shows("Confirmed", "Time Nov 17, 2023", "alice → bob 0.000007")
	v.until(fmt.Sprintf("document.activeElement === held && String(getSelection()).includes(%q)", alice.Address))
}

func (v visit) latestRound() {
	f := v.f
	n := f.Ledger.Final().Round()
	isAt := func(r base.Round) { v.until(fmt.Sprintf("location.hash === '#/round/%d'", r)) }
	v.open("round/latest", fmt.Sprint("Round ", n), "Leader voter")
	isAt(n)
	v.until("(" + control("← Earlier") + ".focus(), true)")
	f.Proposer = bob.Address
	f.Confirm()
	v.shows("Leader bob", fmt.Sprint("Round ", n+1))
	isAt(n + 1)
	v.until("document.activeElement.textContent === '← Earlier'")

	v.click("Block", "Previous block")
	f.Confirm()
	v.until("(history.back(), true)")
	v.shows(fmt.Sprint("Round ", n+1), "Later →")
	v.click("Follow the latest", fmt.Sprint("Round ", n+2))
	v.click("Stay on this round", "Later →")
	isAt(n + 2)
}

func (v visit) stall() {
	count := func(r base.Round, step base.Step, voter ledgertest.User) {
		v.f.activity.Counted(&chain.Vote{Ballot: chain.Ballot{Slot: base.Slot{Round: r, Step: step}}, Voter: voter.Address}, 2000)
	}
	for step := base.Step(2); step <= 101; step++ {
		count(2, step, alice)
	}
	count(2, 101, bob)
	v.open("round/2", "Step 101 Coin fixed to 0 Reached at", "52 steps of this long round are left out")
	// This node was given the certificate, and did not count its votes.
	count(3, 4, alice)
	v.open("round/3", "Step 4 reached", "Reached elsewhere")
}

// olderChain has blocks whose movements no migration can work out, since the creation of an asset is pruned.
func (v visit) olderChain() {
	g := ledgertest.Genesis(3)
	g.Version = 2
	g.Alloc[0].Keys.Selection = sig.VRFPublicKey(proposer.Address) // So that it can sign a restart.
	old := &firm{Node: apitest.New(v.T, g), activity: activity.New()}
	id := old.CreateAsset(alice, txn.AssetParams{Total: 5, Roles: txn.Roles{Manager: alice.Address}})
	app := old.Deploy(alice, "")
	paid, called := old.Pay(alice, bob.Address, 2_500_000), old.CallApps(bob, txn.Call{App: app})
	lacking := old.Commit(paid, called, old.configure(id, txn.Roles{})).Round()
	restart := chain.NewRestartOn(g.Rules(), old.Ledger.Final().Tip(), []base.Address{proposer.Address}, nil)
	forget := old.Store.NewBatch()
	forget.DeleteSpan(store.Effects.All())
	forget.Delete(store.Meta.Key([]byte("movements")))
	err := errors.Join(
		old.Ledger.CommitRestart(restart.With(proposer.Address, proposer.Key.Sign(restart.Message()))),
		old.Store.Prune(2),
		old.Store.Write(forget),
	)
	old.Reopen()
	if err := errors.Join(err, old.Ledger.AwaitMovements(v.Context())); err != nil {
		v.Fatal(err)
	}
	old.Pool = pool.New(old.Ledger, pool.Config{})
	v.serve(routerOf(old.config(nil, false)))
	v.open("payment/"+paid.ID().String(), "lacks the record of what it moved", "Amount 2.5")
	v.open("payment/"+called.ID().String(), "may lack its changes of boxes")
	v.open(fmt.Sprint("block/", lacking), "sends 2.5 to", "lacks the record", fmt.Sprintf("destroys #%d Destroyed", id))
	v.until(isSound)
	v.open(fmt.Sprint("round/", lacking+1), "A restart ended this round")
}
