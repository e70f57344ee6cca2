package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// developer works on `allot devnet --dev --json`.
type developer struct {
	t     *testing.T
	net   devnetfile.File
	payer Payer
}

// develop returns what the process printed on standard error while work ran.
func develop(t *testing.T, dir string, work func(developer), flags ...string) string {
	cmd := allot(t, append([]string{"devnet", "--dev", "--json", "--api-port", "0", "--dir", dir}, flags...)...)
	var terminal strings.Builder
	cmd.Stderr = &terminal
	out := json.NewDecoder(Must(cmd.StdoutPipe())(t))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	d := developer{t: t}
	if err := out.Decode(&d.net); err != nil {
		t.Fatal(err)
	}
	more := make(chan bool)
	go func() { more <- out.More() }()
	d.payer = NewPayer(t, Connect(t, d.net.Nodes[0].API, d.net.Token), d.net.Accounts[0].Seed)
	work(d)
	terminate(t, cmd)
	if <-more {
		t.Error("the JSON is followed by more")
	}
	return terminal.String()
}

func (d developer) ask(method, path string, body []byte, status int) string {
	d.t.Helper()
	r := Must(http.NewRequestWithContext(Context(d.t), method, d.net.Nodes[0].API+path, bytes.NewReader(body)))(d.t)
	r.Header.Set("Authorization", "Bearer "+d.net.Token)
	reply, err := http.DefaultClient.Do(r)
	if err != nil {
		d.t.Fatal(err)
	}
	defer reply.Body.Close()
	text := Must(io.ReadAll(reply.Body))(d.t)
	if reply.StatusCode != status {
		d.t.Fatalf("%s %s: %d %s", method, path, reply.StatusCode, text)
	}
	return string(text)
}

func (d developer) signed(call txn.Call) *txn.Group {
	t := d.payer.Payment(base.Address{}, 0)
	t.Type, t.Call = txn.AppCall, &call
	return d.payer.Sign(t)
}

func (d developer) send(g *txn.Group, status int) {
	d.t.Helper()
	d.ask(http.MethodPost, "/v2/transactions", g.Raw, status)
}

func TestDeveloperModeReadsCallsByTheFileThatItWasGiven(t *testing.T) {
	t.Parallel()
	const app, spec = 1001, "/allot/v1/dev/applications/1001/spec"
	creation := func(source string) txn.Call {
		return txn.Call{
			Approval: ledgertest.Program(source), Clear: ledgertest.Program("int 1"),
			GlobalSchema: txn.Schema{Uints: 1, Bytes: 1},
		}
	}
	dir := t.TempDir()
	printed := develop(t, dir, func(d developer) {
		d.ask(http.MethodPost, "/allot/v1/dev/snapshots", nil, http.StatusOK)
		d.send(d.signed(creation(apitest.GuestbookTEAL)), http.StatusOK)
		d.ask(http.MethodPut, spec, apitest.GuestbookFile("Guestbook"), http.StatusOK)
		d.ask(http.MethodPost, "/allot/v1/dev/snapshots/1/revert", nil, http.StatusOK)
		d.send(d.signed(creation("int 1")), http.StatusOK)
		d.ask(http.MethodGet, spec, nil, http.StatusNotFound)
		d.ask(http.MethodPost, "/allot/v1/dev/snapshots/1/revert", nil, http.StatusOK)
		d.send(d.signed(creation(apitest.GuestbookTEAL)), http.StatusOK)
		d.send(d.payer.Sign(d.payer.Payment(txn.AppAddress(app), base.Coin)), http.StatusOK)
	}, "--quiet")
	if printed != "" {
		t.Errorf("--quiet prints %s", printed)
	}

	var greeting *txn.Group
	printed = develop(t, dir, func(d developer) {
		greeting = d.signed(apitest.GuestbookCall(t, app, "Hello from Ada"))
		d.send(greeting, http.StatusOK)
		page := d.ask(http.MethodGet, "/explorer/data/payment/"+greeting.ID().String(), nil, http.StatusOK)
		if !strings.Contains(page, `"reading":{"call":"sign(\"Hello from Ada\")","result":"1"}`) {
			t.Errorf("the explorer has %s", page)
		}
		empty := d.signed(apitest.GuestbookCall(t, app, ""))
		trial := append([]byte("\x81\xaatxn-groups\x91\x81\xa4txns\x91"), empty.Raw...)
		d.ask(http.MethodPost, "/v2/transactions/simulate", trial, http.StatusOK)
		d.send(empty, http.StatusBadRequest)
		d.ask(http.MethodPost, "/v2/transactions", []byte("plum"), http.StatusBadRequest)
	})
	rest := printed
	for _, want := range []string{
		fmt.Sprintf(`round 3     dev0 calls app 1001 (Guestbook): sign("Hello from Ada") returned 1  %s`, greeting.ID()),
		"emits Signed(guest: dev0, number: 1)", "app 1001 pays 0.0005 to dev0",
		`would fail  dev0 calls app 1001 (Guestbook): sign("")`, "says: A greeting says something",
		`refused     dev0 calls app 1001 (Guestbook): sign("")`, "says: A greeting says something",
		"refused     what is no group", "malformed transaction",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%s is not next in:\n%s", want, printed)
		}
	}
}
