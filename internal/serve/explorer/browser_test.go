package explorer

import (
	"context"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// browser is one tab of a real Chromium.
type browser struct {
	*testing.T
	ctx context.Context
}

// findProgram returns the path of the first that there is, or nothing.
func findProgram(names ...string) string {
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func startBrowser(t *testing.T) context.Context {
	path := findProgram(os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
	if path == "" {
		apitest.Lacks(t, "Chromium is not on the PATH, and CHROMIUM does not name it")
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)

	// A broken content policy or a script's error shows here. Failed requests are the tests' own doing.
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err == nil && message.Source != "network" && (message.IsException() || message.Type == "error") {
				t.Error("the console says:", message)
			}
		}
	}()
	t.Cleanup(func() { cancel(); <-done })

	// Pages poll several times as often, which spares the tests most of their waiting.
	const hurry = "const wait = setTimeout; window.setTimeout = (f, ms) => wait(f, ms === 1000 ? 150 : ms)"
	devTools(browser{t, ctx}, cdppage.AddScriptToEvaluateOnNewDocument, cdppage.AddScriptToEvaluateOnNewDocumentParams{Source: hurry})
	return ctx
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func devTools[P, R any](b browser, command cdp.Command[P, R], parameters P) {
	b.Helper()
	if _, err := chromedp.Call(b.ctx, command, parameters); err != nil {
		b.Fatal(err)
	}
}

// until waits for a JavaScript condition. Evaluating it may have effects.
func (b browser) until(condition string) {
	b.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if holds {
			return
		}
		if time.Now().After(deadline) {
			text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("location.hash + document.body.innerText"))
			b.Fatalf("never true: %s (%v). The page is:\n%s", condition, err, text)
		}
	}
}

func (b browser) shows(texts ...string) {
	b.Helper()
	for _, text := range texts {
		b.until(showing(text))
	}
}

func showing(text string) string {
	return fmt.Sprintf("document.body.innerText.replace(/\\s+/g, ' ').includes(%q)", text)
}

// leads needs a text that only the next page has. Otherwise the keys that follow might go to the page that is leaving.
func (b browser) leads(use func(string), control, text string) {
	b.Helper()
	b.until("!" + showing(text))
	use(control)
	b.shows(text)
}

// open empties the page first, so that no text of the last one passes for the next one's.
func (b browser) open(route string, texts ...string) {
	b.Helper()
	b.until(opening(route))
	b.until("document.querySelector('h1')")
	b.shows(texts...)
}

func opening(route string) string {
	return fmt.Sprintf("(document.querySelector('main').replaceChildren(), location.hash = %q)", "#/"+route)
}

// follow moves to a link with the Tab key alone, and presses Enter.
func (b browser) follow(text string) {
	b.Helper()
	for range 150 {
		b.do(chromedp.KeyEvent(kb.Tab))
		if focused, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.activeElement.textContent")); focused == text {
			b.do(chromedp.KeyEvent(kb.Enter))
			return
		}
	}
	b.Fatalf("the keyboard does not reach %q", text)
}

// search presses the slash as one event, as a keyboard does; KeyEvent would type it whatever the page says.
func (b browser) search(text string) {
	b.Helper()
	devTools(b, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"})
	b.do(chromedp.KeyEvent(text + kb.Enter))
}

// TestInChromium shares one browser among all that need it.
func TestInChromium(t *testing.T) {
	ctx := startBrowser(t)
	t.Run("basics", func(t *testing.T) { testBasics(t, ctx) })
	t.Run("an index that is behind", func(t *testing.T) { testAnIndexThatIsBehind(browser{t, ctx}) })
	t.Run("signing in", func(t *testing.T) { testSigningIn(browser{t, ctx}) })
	t.Run("contracts", func(t *testing.T) { testContracts(browser{t, ctx}) })
	t.Run("books", func(t *testing.T) { testBooks(t, ctx) })
}

func testBasics(t *testing.T, ctx context.Context) {
	f := newFixture(t, true)
	var down atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			panic(http.ErrAbortHandler)
		}
		f.Router.ServeHTTP(w, r)
	}))
	defer server.Close()
	browser{t, ctx}.do(chromedp.EmulateViewport(1200, 800), chromedp.Navigate(server.URL))
	run := func(name string, test func(browser)) { t.Run(name, func(t *testing.T) { test(browser{t, ctx}) }) }

	pages := map[string][]string{
		"":                                     {"Last final block 1", "Mean confirmation time 40 ms", "Stake voting (69.0% needed) 100.0%", "Latest transactions", "0.000001"},
		"stake":                                {"Accounts online 1", "100.0%", "Voting"},
		"round/1":                              {"Round 1", "Won", "Final vote", "3,000 from 2 votes", "Not reached 2,000 from 1 vote"},
		"block/1":                              {"Transactions 1 to 25 of 31", f.Ledger.Final().Tip().Hash.String()},
		"block/0":                              {"this is the genesis"},
		"payment/" + f.noted.String():          {"Confirmed", "Moved, in coins 12.5", markupNote, markupName},
		"account/" + alice.Address.String():    {"9,007,199,254,728.461971", "−0.000001", "Payment to " + markupName, "2023"},
		"account/" + proposer.Address.String(): {"Fees earned +0.031"},
		"blocks?from=0":                        {"From block 0 back", "Genesis"},
		"block/1/?offset=25":                   {"Transactions 26 to 31"},
		"block/99":                             {"Block 99 is not final yet"},
		"../../v2/status":                      {"no such page"},
	}
	for _, width := range []int64{1200, 340} {
		run(fmt.Sprint("pages at width ", width), func(b browser) {
			b.do(chromedp.EmulateViewport(width, 800))
			for _, route := range slices.Sorted(maps.Keys(pages)) {
				f.activity.Latency(40 * time.Millisecond) // Anew, since the chart forgets.
				b.open(route, pages[route]...)
				b.until("[document.documentElement, ...document.querySelectorAll('.scroll')].every((e) => e.scrollWidth <= e.clientWidth)")
				b.until("!document.querySelector('main img, main script, main b') && !/undefined|NaN|null/.test(document.body.innerText)")
			}
		})
	}
	run("keyboard", func(b browser) {
		b.do(chromedp.EmulateViewport(1200, 800))
		b.open("block/0", "this is the genesis")
		b.leads(b.search, "1", "Transactions 1 to 25 of 31")
		b.leads(b.follow, "How it was agreed", "The lottery")
		b.until("document.activeElement.tagName === 'MAIN' && document.title === 'Round 1 · Allot'")
		b.leads(b.search, "alice", "Balance, in coins")
		b.leads(b.follow, "Older rows →", "Newer rows are on earlier pages")
		b.leads(b.search, f.noted.String(), markupNote)
		b.follow("Copy")
		b.shows("Copied")
		b.leads(b.search, "<i>", `"<i>" is not a number`)
	})
	run("light and dark", func(b browser) {
		const isDark = "parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 128"
		dark := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}
		b.until("!(" + isDark + ")")
		devTools(b, emulation.SetEmulatedMedia, dark)
		b.until(isDark + " && document.getElementById('theme').textContent === 'Light'")
		b.follow("Light")
		b.do(chromedp.Reload())
		b.until("document.querySelector('h1') && !(" + isDark + ")")
	})
	run("live", func(b browser) {
		g := f.Pay(alice, bob.Address, 1)
		if err := f.Submit(g); err != nil {
			b.Fatal(err)
		}
		b.open("payment/"+g.ID().String(), "Pending")
		f.Confirm(g)
		b.shows("Confirmed")
		b.open("", "Last final block 2")
		down.Store(true)
		b.shows("The node is not answering")
		f.Confirm()
		down.Store(false)
		b.shows("Last final block 3")
		b.until("document.getElementById('trouble').hidden")
		b.until("document.getElementById('condition').hidden")
		b.open("block/0", "this is the genesis")
		f.stalled.Store(true)
		b.shows("Stalled in round 4: 50% of stake is voting", markupName)
		b.open("stake", "Stake heard voting 50.0%", "Silent")
		b.open("block/0", "this is the genesis")
		down.Store(true)
		b.shows("The node is not answering")
		b.until("performance.getEntriesByType('resource').every((r) => r.name.startsWith(location.origin + '/explorer/'))")
	})
	run("assets", func(b browser) {
		down.Store(false)
		id := f.CreateAsset(alice, txn.AssetParams{Total: math.MaxUint64, Decimals: 2, Name: "<b>Pears</b>", UnitName: "P\u202e", URL: "javascript:alert(1)"})
		sent := f.Transfer(alice, txn.Transfer{Asset: id, Receiver: bob.Address, Amount: 1250})
		f.Confirm(f.Transfer(bob, txn.Transfer{Asset: id, Receiver: bob.Address}), sent)
		unit := fmt.Sprintf(`P\u202e #%d`, id)
		b.leads(b.search, fmt.Sprint("#", id), "Can claw back Nobody")
		for _, page := range [][]string{
			{fmt.Sprint("asset/", id), "Total 184,467,440,737,095,516.15", "javascript:alert(1)", "Opt-in", "12.5 " + unit},
			{"assets", "Oldest first", fmt.Sprint("<b>Pears</b> #", id)},
			{"payment/" + sent.ID().String(), "Asset transfer", "Moved 12.5 " + unit},
			{"account/" + bob.Address.String(), "<b>Pears</b>", "12.5 " + unit},
		} {
			b.open(page[0], page[1:]...)
			b.until(`!document.querySelector('main b, main a:not([href^="#/"])') && !/undefined|NaN|null/.test(document.body.innerText)`)
		}
	})
}

func testAnIndexThatIsBehind(b browser) {
	n := newLagging(b.T)
	server := httptest.NewServer(n.Router)
	defer server.Close()
	b.do(chromedp.Navigate(server.URL))
	const notice = "The index has only blocks 0 to 0."
	for i, heading := range []string{"Balance, in coins", "Holders", "Global state"} {
		b.open(n.routes[i], heading, notice)
	}
	apitest.Background(b.T, n.index.Run)
	b.until("!" + showing(notice))
	b.shows("Call to opt in")
}
