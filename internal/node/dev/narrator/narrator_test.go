package narrator

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/specs"
)

var alice, bob = ledgertest.NewUser(1), ledgertest.NewUser(2)

type scene struct {
	*apitest.Node
	t     *testing.T
	shelf specs.Shelf
}

func newScene(t *testing.T) scene {
	store, err := specs.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	n := apitest.New(t, ledgertest.Genesis(3))
	s := scene{Node: n, t: t, shelf: specs.Shelf{Store: store, Ledger: n.Ledger}}
	s.shelf.Register(n.Router)
	return s
}

func (s scene) give(app base.AppID, name string) {
	path := fmt.Sprintf("/allot/v1/dev/applications/%d/spec", app)
	r := httptest.NewRequest(http.MethodPut, path, bytes.NewReader(apitest.GuestbookFile(name)))
	r.Header.Set("Authorization", "Bearer "+apitest.Token)
	if w := s.Do(r); w.Code != http.StatusOK {
		s.t.Fatal(w.Body)
	}
}

// tells sends a group, and demands these lines. A star stands for any text.
func (s scene) tells(g *txn.Group, lines ...string) {
	s.t.Helper()
	var out strings.Builder
	n := Start(&out, map[base.Address]string{alice.Address: "alice", bob.Address: "b\x1bob"})
	if parent, err := s.Ledger.Final(), s.Submit(g); err != nil {
		n.Refused(s.shelf, g, false, err)
	} else {
		s.Confirm(g)
		n.Confirmed(s.shelf, parent)
	}
	n.Close()
	want := strings.ReplaceAll(regexp.QuoteMeta(strings.Join(lines, "\n")), `\*`, ".*")
	if !regexp.MustCompile("^" + want + "\n$").MatchString(out.String()) {
		s.t.Errorf("got\n%s\nwant\n%s", out.String(), strings.Join(lines, "\n"))
	}
}

func TestPaymentsAndAssets(t *testing.T) {
	s := newScene(t)
	paid := s.Pay(alice, bob.Address, 12_500_000)
	s.tells(paid, `round 1     alice pays 12.5 to b\x1bob  `+paid.ID().String())
	s.tells(s.Pay(alice, bob.Address, 2*ledgertest.Funds), `refused     alice pays 200000000 to *`, `              *overspend*`)

	roles := txn.Roles{Manager: alice.Address, Freeze: alice.Address, Clawback: alice.Address}
	config := func(c txn.Config) *txn.Group {
		return s.Sign(alice, s.Transaction(alice, txn.Transaction{Type: txn.AssetConfig, Config: &c}))
	}
	s.tells(config(txn.Config{Params: txn.AssetParams{Total: 900, Decimals: 2, Name: "a\nb\u202e", Roles: roles}}),
		`round 2     alice creates asset 1002, named "a\nb\u202e"  *`)
	const id = 1002
	s.tells(s.Transfer(bob, txn.Transfer{Asset: id, Receiver: bob.Address}), `* opts in to asset 1002  *`)
	s.tells(s.Transfer(alice, txn.Transfer{Asset: id, Receiver: bob.Address, Amount: 150}),
		`*alice sends 1.5 of asset 1002 to *`)
	s.tells(s.Transfer(alice, txn.Transfer{Asset: id, Sender: bob.Address, Receiver: alice.Address, Amount: 150}),
		`*alice claws back 1.5 of asset 1002 from b\x1bob to alice  *`)
	freeze := txn.Transaction{Type: txn.AssetFreeze, Freeze: &txn.Freeze{Asset: id, Account: bob.Address, Frozen: true}}
	s.tells(s.Sign(alice, s.Transaction(alice, freeze)), `*alice freezes asset 1002 as held by *`)
	s.tells(config(txn.Config{Asset: id}), `*alice destroys asset 1002  *`)

	stranger := ledgertest.NewUser(9).Address
	rekey, leave := s.Payment(alice.Address, stranger, base.Coin), s.Payment(alice.Address, stranger, 0)
	rekey.RekeyTo, leave.CloseTo = alice.Address, stranger
	s.tells(s.Sign(alice, rekey, leave),
		`round 8     alice pays 1 to `+stranger.String()[:6]+`…*, and rekeys to alice  *`,
		`round 8     alice pays 0 to *, and closes to *`)
}

func TestCallsGoByTheirFile(t *testing.T) {
	s := newScene(t)
	app := s.DeployGuestbook(t, alice)
	sign := func(greeting string) *txn.Group { return s.CallApps(alice, apitest.GuestbookCall(t, app, greeting)) }
	s.tells(sign("Hi"),
		`round 3     alice calls app 1001 with 0x*, 0x00024869  *`,
		`              app 1001 pays 0.0005 to alice`)
	s.tells(sign(""), `refused     alice calls app 1001 with *`, `              *assert failed*`)

	s.give(app, "Guest\u202ebook")
	s.tells(sign("Hello\x1b[2J\nfrom Ada"),
		`round 4     alice calls app 1001 (Guest\u202ebook): sign("Hello\x1b[2J\nfrom Ada") returned 2  *`,
		`              emits Signed(guest: alice, number: 2)`,
		`              app 1001 pays 0.0005 to alice`)
	s.give(app, "Book")
	s.tells(sign(""),
		`refused     alice calls app 1001 (Book): sign("")  *`,
		`              app 1001 (Book) says: A greeting says something`,
		`              at guestbook.ts:7  assert(greeting !== '')`,
		`              *assert failed*`)

	caller := s.Deploy(alice, `itxn_begin; int appl; itxn_field TypeEnum; int 1001; itxn_field ApplicationID
		txna ApplicationArgs 0; itxn_field ApplicationArgs; txna ApplicationArgs 1; itxn_field ApplicationArgs
		itxn_submit`)
	s.Confirm()
	through := func(greeting string) *txn.Group {
		call := apitest.GuestbookCall(t, caller, greeting)
		call.Apps, call.Boxes[2].Index = []base.AppID{app}, 1
		return s.CallApps(alice, call)
	}
	s.tells(through(""), `refused     alice calls app *`, `* (Book) says: A greeting says something`, `*at *`, `*`)
	s.tells(through(strings.Repeat("long ", 100)),
		`round 8     alice calls app *…  *`,
		fmt.Sprintf(`              app %d calls app 1001 (Book): sign("long long *… returned 3`, caller),
		fmt.Sprintf(`                emits Signed(guest: app %d, number: 3)`, caller),
		fmt.Sprintf(`                app 1001 pays 0.0005 to app %d`, caller))
	s.tells(s.CallApps(alice, txn.Call{App: app, OnCompletion: txn.DeleteApplication}),
		`round 9     alice deletes app 1001 (Book)  *`)
}

func TestACallThatIsOnlyBeingMeasuredDoesNotSeemToFail(t *testing.T) {
	s := newScene(t)
	for program, want := range map[string]int{
		`itxn_begin; int pay; itxn_field TypeEnum; int 0; itxn_field Fee; itxn_submit`: 0,
		`again: b again`: 0,
		`int 0; assert`:  1,
	} {
		app := s.Deploy(alice, program)
		s.Confirm()
		call := s.Transaction(alice, txn.Transaction{Type: txn.AppCall, Call: &txn.Call{App: app}})
		g := s.Sign(alice, call)
		var out strings.Builder
		n, cause := Start(&out, nil), s.Submit(g)
		for _, isSimulated := range []bool{true, true, false} {
			n.Refused(s.shelf, g, isSimulated, cause)
		}
		n.Close()
		if text := out.String(); strings.Count(text, "would fail") != want || strings.Count(text, "refused") != 1 {
			t.Errorf("%s:\n%s", program, text)
		}
	}
}

func TestATerminalThatIsNotReadHoldsNobodyUp(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		s := newScene(t)
		reader, writer := io.Pipe()
		n := Start(writer, nil)
		for range 1 + maxWaiting + 5 {
			n.Refused(s.shelf, nil, false, errors.New("bad\a bytes"))
			synctest.Wait()
		}
		n.Close() // It gives up waiting.
		go func() {
			n.Close()
			_ = writer.Close()
		}()
		text, _ := io.ReadAll(reader)
		told := bytes.Count(text, []byte(`bad\a bytes`))
		if told != 1+maxWaiting || !bytes.Contains(text, []byte("so 5 more groups are not shown")) {
			t.Errorf("it told of %d, and ended with %s", told, text[len(text)-100:])
		}
	})
}
