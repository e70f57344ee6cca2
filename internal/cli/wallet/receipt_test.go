package wallet

import (
	"bytes"
	"encoding/json"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/receipts"
)

func TestReceiptIsWrittenAndCheckedOffline(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	receipts.Register(n.Router, n.Ledger, nil)
	server := httptest.NewServer(n.Router)
	defer server.Close()
	t.Chdir(t.TempDir())
	for name, value := range map[string]string{"ALLOT_HOME": t.TempDir(), "ALLOT_DEVNET": "", "ALLOT_NODE": server.URL, "ALLOT_TOKEN": apitest.Token} {
		t.Setenv(name, value)
	}
	run := func(line, wantError string) (result receiptResult) {
		t.Helper()
		var out bytes.Buffer
		err := allot.Run(t.Context(), strings.Fields("receipt "+line+" --json"), nil, &out, &out)
		if err == nil {
			err = json.Unmarshal(out.Bytes(), &result)
		}
		if (err == nil) != (wantError == "") || err != nil && !strings.Contains(err.Error(), wantError) {
			t.Fatalf("%s: got %v, want %q", line, err, wantError)
		}
		return result
	}
	g := n.Pay(ledgertest.NewUser(1), ledgertest.NewUser(2).Address, 12_500_000)
	id := g.ID().String()
	run(id, "give its round")
	n.Commit(g)
	second, third := n.Commit().Tip().Hash.String(), n.Commit().Tip().Hash.String()
	if got := run(id, ""); got.File != id+".receipt" || got.AnchorHash.String() != third {
		t.Errorf("got %+v", got)
	}
	run(id, "exists already")
	run(id+" --against 2 --out two", "")
	server.Close()

	got := run("verify two --trust "+second, "").Transaction
	if got.Amount != 12_500_000 || got.Round != 1 || got.ID.String() != id {
		t.Errorf("got %+v", got)
	}
	run("verify two", "the hash of block 2")
	run("verify two --trust "+third, "does not lead to the trusted hash")
	file, _ := os.ReadFile("two")
	if err := os.WriteFile("two", bytes.Replace(file, []byte{0x00, 0xbe, 0xbc, 0x20}, []byte{0x01, 0xbe, 0xbc, 0x20}, 1), 0o600); err != nil {
		t.Fatal(err)
	}
	run("verify two --trust "+second, "its payment is not in its block")
}
