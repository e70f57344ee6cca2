package explorer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"golang.org/x/text/encoding/unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// guestbook is a node on which alice has signed one three times, and erased her first greeting.
type guestbook struct {
	*apitest.Node
	app base.AppID
	// The routes of pages.
	first, hostile, long, erased, own string
	// given is the file that the node has.
	given *atomic.Pointer[arc56.Contract]
}

func newGuestbook(t *testing.T, isPublic bool) guestbook {
	genesis := ledgertest.Genesis(3)
	genesis.Alloc[1].Name = "alice"
	g := guestbook{Node: apitest.New(t, genesis), given: new(atomic.Pointer[arc56.Contract])}
	g.app = g.DeployGuestbook(t, alice)
	page := func(action txn.OnCompletion, greeting ...string) string {
		call := apitest.GuestbookCall(t, g.app, greeting...)
		call.OnCompletion = action
		group := g.CallApps(alice, call)
		g.Confirm(group)
		return "payment/" + group.ID().String()
	}
	g.first, g.hostile = page(txn.OptIn, "Hello from Ada"), page(txn.NoOp, "<b>x</b>\u202e\u3164")
	g.long, g.erased = page(txn.NoOp, strings.Repeat("w", 500)), page(txn.NoOp)
	g.own = fmt.Sprint("app/", g.app)
	Register(g.Router, Config{
		Public: isPublic, Ledger: g.Ledger, Pool: g.Pool, Activity: activity.New(), Index: follow(t, g.Node),
		Status:   func() health.Status { return health.Status{Condition: health.Ready} },
		Contract: func(*ledger.State, base.AppID) (*arc56.Contract, error) { return g.given.Load(), nil },
	})
	return g
}

func (g guestbook) post(body string, header ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, Path+"data/with-files", strings.NewReader(body))
	if len(header) > 0 {
		r.Header.Set(header[0], header[1])
	}
	return g.Do(r)
}

func (g guestbook) asking(page, file string) string {
	return fmt.Sprintf(`{"page": %q, "files": {"%d": %s}}`, page, g.app, file)
}

func TestAReadersFileIsBoundedAndReachesNobodyElse(t *testing.T) {
	g, file := newGuestbook(t, true), string(apitest.GuestbookFile("Mine"))
	before := g.Call(Path+"data/"+g.first, nil).Body.String()
	if w := g.post(g.asking(g.first, file)); !strings.Contains(w.Body.String(), `"call":"sign(\"Hello from Ada\")"`) {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
	if after := g.Call(Path+"data/"+g.first, nil).Body.String(); after != before || strings.Contains(after, "sign(") {
		t.Errorf("another reader gets %s", after)
	}

	many := withFiles{Page: g.own, Files: readersFiles{}}
	for id := range base.AppID(maxReadersFiles + 1) {
		many.Files[id] = json.RawMessage("{}")
	}
	tooMany, _ := json.Marshal(many)
	for want, w := range map[string]*httptest.ResponseRecorder{
		"400 neither an ARC-56":   g.post(g.asking(g.own, "{}")),
		"400 reading the request": g.post("plum"),
		"400 of 16 applications":  g.post(string(tooMany)),
		"400 is no page":          g.post(g.asking("%zz", file)),
		"404 Not Found":           g.post(g.asking("with-files", file)),
		"404 Not":                 g.post(g.asking("statement/"+alice.Address.String(), file)),
		"413 512 KiB":             g.post(g.asking(g.own, file+strings.Repeat(" ", maxReadersBytes))),
		"403 own pages":           g.post(g.asking(g.own, file), "Sec-Fetch-Site", "cross-site"),
		"401 ":                    newGuestbook(t, false).post(g.asking(g.own, file)),
	} {
		if fmt.Sprint(w.Code) != want[:3] || !strings.Contains(w.Body.String(), want[4:]) {
			t.Errorf("got %d %.200s, want %s", w.Code, w.Body, want)
		}
	}
}

func TestWhatDoesNotFitAFileShowsAsItIs(t *testing.T) {
	g := newGuestbook(t, true)
	wrong := strings.NewReplacer(`"valueType": "Visit"`, `"valueType": "bool"`, `"valueType": "string"`, `"valueType": "uint8"`,
		`"name": "sign"`, `"name": "other"`, `"name": "Signed"`, `"name": "Other"`).Replace(string(apitest.GuestbookFile("")))
	var page struct{ Call call }
	w := g.post(g.asking(g.first, wrong))
	if err := json.Unmarshal(w.Body.Bytes(), &page); err != nil {
		t.Fatal(err)
	}
	if c := page.Call; c.Method != "" || len(c.Args) != 2 || len(c.Logs) != 2 || c.Logs[0].Type != "" {
		t.Errorf("got %+v", c)
	}
	for _, c := range page.Call.Changes {
		if c.Value.Type != "" && c.Key.Name != "isFriend" || c.Value.Text == "" {
			t.Errorf("got %+v", c)
		}
	}
}

func TestAPageReadsOnlySoMuchByTypes(t *testing.T) {
	v := &view{descriptions: map[base.AppID]description{1: {Contract: new(arc56.Contract)}}}
	if v.contractFor(1, make([]byte, maxTypedValueBytes), []byte{1}) != nil {
		t.Error("a value is read whatever its size")
	}
	read := 0
	for range 100 {
		if v.contractFor(1, make([]byte, maxTypedValueBytes)) != nil {
			read += maxTypedValueBytes
		}
	}
	if read != maxTypedPageBytes {
		t.Errorf("it read %d bytes", read)
	}
}

func TestAReadersFileGetsOnlySoMuchTime(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		v := &view{
			files:        readersFiles{1: apitest.GuestbookFile("")},
			descriptions: map[base.AppID]description{2: {Contract: new(arc56.Contract)}},
		}
		early := v.contractFor(1)
		time.Sleep(readersTime + 1)
		if late, nodes := v.contractFor(1), v.contractFor(2); early == nil || late != nil || nodes == nil {
			t.Errorf("at first %p, then %p, and the node's own %p", early, late, nodes)
		}
	})
}

func (b browser) saved(content []byte) []string {
	path := filepath.Join(b.TempDir(), "Guestbook.arc56.json")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		b.Fatal(err)
	}
	return []string{path}
}

// drop drags a file from the desktop onto the page.
func (b browser) drop(content []byte) {
	b.Helper()
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: b.saved(content), DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		devTools(b, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 100, Y: 300, Data: data})
	}
}

func testContracts(b browser) {
	g := newGuestbook(b.T, true)
	server := httptest.NewServer(g.Router)
	defer server.Close()
	b.do(chromedp.EmulateViewport(340, 800), chromedp.Navigate(server.URL))
	const invitation, signed = "Drop its ARC-56 or ARC-32 file", `sign("Hello from Ada") returned 1`
	b.open(g.first, invitation, "0x151f7c750000000000000001")

	b.drop([]byte("#pragma version 12"))
	b.shows("That file was not taken: it is not JSON")
	b.drop([]byte(`{"methods": [{"name": "f", "args": [{"type": "<b>"}], "returns": {"type": "void"}}]}`))
	b.shows("That file was not taken", "<b>", invitation)
	b.drop(bytes.Repeat([]byte(" "), arc56.MaxFileBytes+1))
	b.shows("larger than the limit of 4 MiB")

	// Its program is far more than a request may hold.
	file := bytes.Replace(apitest.GuestbookFile(markupName), []byte(`"approval": "`),
		[]byte(`"approval": "`+strings.Repeat("ICAg", maxReadersBytes/2)), 1)
	b.drop(file)
	b.shows(signed, "Read as "+markupName+", by your file")
	b.until("!" + showing("not taken"))
	b.do(chromedp.Reload())
	for _, page := range [][]string{
		{
			g.first, signed, "sign(greeting: string) uint64", `greeting: "Hello from Ada" string`,
			"Signed(guest: " + alice.Address.String() + ", number: 1) event", "guests 1", "isFriend true",
			"lastVisit {guest: " + alice.Address.String() + ", number: 1} Visit", `greetings[1] Created "Hello from Ada"`,
		},
		{g.hostile, `sign("<b>x</b>\u202e\u3164") returned 2`},
		{g.long, "www… returned 3", "greetings[3] Created 0x01f47777"},
		{g.erased, "erase()", "greetings[1] Deleted"},
		{g.own, signed, "guests 3", `greetings[2] "<b>x</b>`, "Adds a <i>greeting</i>."},
		{"account/" + alice.Address.String(), signed, "isFriend true"},
		{"block/3", signed},
	} {
		b.open(page[0], page[1:]...)
		b.until("[document.documentElement, ...document.querySelectorAll('.scroll')].every((e) => e.scrollWidth <= e.clientWidth)")
		b.until("!document.querySelector('main b, main i') && !/undefined|NaN|null/.test(document.body.innerText)")
	}

	b.open(g.own, "by your file")
	b.leads(b.follow, "Forget it", invitation)
	b.until("!" + showing(signed))
	given, err := arc56.Parse(apitest.GuestbookFile("Given"))
	if err != nil {
		b.Fatal(err)
	}
	g.given.Store(given)
	b.shows(signed, "Read as Given, by the file that this node was given")

	older, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`{"contract": {
		"name": "Älter", "methods": [{"name": "sign", "args": [{"type": "string"}], "returns": {"type": "uint64"}}]},
		"schema": {"global": {"declared": {"visitors": {"type": "uint64", "key": "n"}}}}}`)
	if err != nil {
		b.Fatal(err)
	}
	b.do(chromedp.SetUploadFiles("#contract-file", b.saved([]byte(older))))
	b.shows("Read as Älter, by your file", signed, "visitors 3")

	b.until("!" + showing("Size sponsor") + " && !" + showing("Shares its boxes"))
	program := ledgertest.Program(`#pragma version 13
		int 1; app_params_set AppForeignBoxReads; int 1; app_params_set AppFamilyBoxAccess; int 1`)
	plain, sponsor := g.Deploy(alice, ""), ledgertest.NewUser(2)
	update := txn.Call{App: plain, OnCompletion: txn.UpdateApplication, Approval: program, Clear: program, ExtraPages: 1}
	update.GlobalSchema.Uints = 1
	g.Confirm(g.CallApps(sponsor, update, txn.Call{App: plain}))
	b.open(fmt.Sprint("app/", plain), "Size sponsor", sponsor.Address.String(),
		"Any application may read them. Its creator’s other applications may read and write them.")
}

// BenchmarkHostileFile times a page of large boxes, by a file that makes the most values of each, in every map, before
// the last byte turns out not to fit.
func BenchmarkHostileFile(b *testing.B) {
	n := apitest.New(b, ledgertest.Genesis(3))
	app := n.Deploy(alice, fmt.Sprintf(`txna ApplicationArgs 0; int %d; box_create; pop
		txna ApplicationArgs 0; int %[1]d; int 1; -; byte 0x01; box_replace`, maxTypedValueBytes-1))
	for name := range byte(pageSize) {
		call := txn.Call{App: app, Args: [][]byte{{name}}, Boxes: slices.Repeat([]txn.BoxRef{{Name: []byte{name}}}, 8)}
		n.Confirm(n.CallApps(alice, call))
	}
	Register(n.Router, Config{Public: true, Ledger: n.Ledger, Pool: n.Pool})
	var maps []string
	for i := range 20 {
		maps = append(maps, fmt.Sprintf(`"%d": {"keyType": "uint8", "valueType": "(%sbool)[%d]"}`,
			i, strings.Repeat("(),", 22), maxTypedValueBytes-1))
	}
	g := guestbook{Node: n, app: app}
	body := g.asking(fmt.Sprint("app/", app), `{"methods": [], "state": {"maps": {"box": {`+strings.Join(maps, ",")+`}}}}`)
	for b.Loop() {
		if w := g.post(body); w.Code != http.StatusOK {
			b.Fatal(w.Body)
		}
	}
}
