package specs

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

var alice = ledgertest.NewUser(1)

// node is a new chain with the files of a folder, which is what a revert to the genesis leaves.
type node struct {
	*apitest.Node
	shelf Shelf
	t     *testing.T
}

func start(t *testing.T, dir string) node {
	store, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	n := apitest.New(t, ledgertest.Genesis(3))
	shelf := Shelf{Store: store, Ledger: n.Ledger}
	shelf.Register(n.Router)
	return node{Node: n, shelf: shelf, t: t}
}

func pathOf(app base.AppID) string { return strings.Replace(path, "{app}", fmt.Sprint(app), 1) }

func (n node) put(app base.AppID, file []byte) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPut, pathOf(app), bytes.NewReader(file))
	r.Header.Set("Authorization", "Bearer "+apitest.Token)
	return n.Do(r)
}

func (n node) give(app base.AppID, name string) {
	n.t.Helper()
	if w := n.put(app, apitest.GuestbookFile(name)); w.Code != http.StatusOK {
		n.t.Fatalf("%d %s", w.Code, w.Body)
	}
}

// has demands the file of that name, or none, from both the route and Contract.
func (n node) has(app base.AppID, name string) {
	n.t.Helper()
	contract, err := n.shelf.Contract(n.Ledger.Final(), app)
	if err != nil || (contract == nil) != (name == "") || contract != nil && contract.Name != name {
		n.t.Errorf("application %d has %+v, %v, and not %q", app, contract, err, name)
	}
	if name == "" {
		n.Refused(pathOf(app), nil, http.StatusNotFound, "no file")
	} else if w := n.Call(pathOf(app), nil); !bytes.Equal(w.Body.Bytes(), apitest.GuestbookFile(name)) {
		n.t.Errorf("application %d has %.60s, and not %q", app, w.Body, name)
	}
}

func (n node) update(app base.AppID, approval []byte) {
	clearing := ledgertest.Program("int 1")
	n.Confirm(n.CallApps(alice, txn.Call{
		App: app, OnCompletion: txn.UpdateApplication, Approval: approval, Clear: clearing,
	}))
}

func TestAFileHoldsForItsProgram(t *testing.T) {
	n := start(t, t.TempDir())
	app, twin, other := n.Deploy(alice, ""), n.Deploy(alice, ""), n.Deploy(alice, "int 7; pop")
	n.has(app, "")
	n.give(app, "Draft")
	n.give(app, "First")
	n.has(app, "First")
	n.has(twin, "First")
	n.has(other, "")
	n.give(twin, "Twin")
	n.has(app, "First")
	n.has(twin, "Twin")

	n.update(app, ledgertest.Program("int 2"))
	n.has(app, "")
	n.give(app, "Second")
	n.has(app, "Second")
	n.update(app, ledgertest.Program("txn ApplicationID; bz approve\n\napprove: int 1"))
	n.has(app, "First")

	n.Confirm(n.CallApps(alice, txn.Call{App: twin, OnCompletion: txn.DeleteApplication}))
	n.has(twin, "Twin")
}

func TestAnIDThatIsAnothersOnThisChainHasNoFile(t *testing.T) {
	dir := t.TempDir()
	before := start(t, dir)
	app := before.Deploy(alice, "")
	before.give(app, "Old")

	same := start(t, dir)
	same.has(app, "")
	same.has(same.Deploy(alice, ""), "Old")

	after := start(t, dir)
	if reused := after.Deploy(alice, "int 7; pop"); reused != app {
		t.Fatalf("the ID is %d, not %d", reused, app)
	}
	after.has(app, "")
	after.Confirm(after.CallApps(alice, txn.Call{App: app, OnCompletion: txn.DeleteApplication}))
	after.has(app, "")
}

func TestARefusalKeepsTheFileThatWasThere(t *testing.T) {
	n := start(t, t.TempDir())
	app := n.Deploy(alice, "")
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(apitest.GuestbookFile("Kept"))
	if err != nil || n.put(app, saved).Code != http.StatusOK {
		t.Fatal("a file in UTF-16 is refused", err)
	}
	for want, w := range map[string]*httptest.ResponseRecorder{
		"400 line 1 is not JSON": n.put(app, []byte("#pragma version 12")),
		"400 neither an ARC-56":  n.put(app, []byte("{}")),
		"404 does not exist":     n.put(app+9, apitest.GuestbookFile("")),
		"413 4194304 bytes":      n.put(app, make([]byte, arc56.MaxFileBytes+1)),
		"401 ":                   n.Do(httptest.NewRequest(http.MethodPut, pathOf(app), strings.NewReader("{}"))),
	} {
		if fmt.Sprint(w.Code) != want[:3] || !strings.Contains(w.Body.String(), want[4:]) {
			t.Errorf("got %d %s, want %s", w.Code, w.Body, want)
		}
	}
	n.has(app, "Kept")
}

func TestTheOldestFilesMakeRoom(t *testing.T) {
	size := int64(len(apitest.GuestbookFile("0")))
	for _, limits := range [][2]int64{{2, maxBytes}, {maxFiles, 3*size - 1}} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		n := start(t, dir)
		n.shelf.Store.maxFiles, n.shelf.Store.maxBytes = limits[0], limits[1]
		var apps []base.AppID
		for i := range 3 {
			apps = append(apps, n.Deploy(alice, fmt.Sprintf("int %d; pop", i)))
			n.give(apps[0], "0") // Given again, it is young again.
			n.give(apps[i], fmt.Sprint(i))
		}
		n.has(apps[0], "0")
		n.has(apps[1], "")
		n.has(apps[2], "2")
		if left, _ := os.ReadDir(dir); len(left) != 3 {
			t.Errorf("the folder has %v", left)
		}
	}
}
