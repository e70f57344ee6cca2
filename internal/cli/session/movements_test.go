package session

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/client"
)

func TestANodeWithoutMovementsIsWarnedOfOnlyIfAContractMovedMoney(t *testing.T) {
	const call, payment = `{"txn": {"txn": {"type": "appl"}}, "inner-txns": [%s]}`, `{"txn": {"txn": {"type": "pay"}}}`
	for outcome, warns := range map[string]bool{
		fmt.Sprintf(call, ""):                         false,
		fmt.Sprintf(call, fmt.Sprintf(call, "")):      false,
		fmt.Sprintf(call, fmt.Sprintf(call, payment)): true,
	} {
		routes := http.NewServeMux()
		routes.HandleFunc("/v2/transactions/pending/", func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, outcome)
		})
		server := httptest.NewServer(routes)
		defer server.Close()
		node, err := client.NewNode(server.URL, "")
		if err != nil {
			t.Fatal(err)
		}
		var warnings strings.Builder
		s := &Session{Cmd: new(cobra.Command), Node: node}
		s.Cmd.SetContext(t.Context())
		s.Cmd.SetErr(&warnings)
		s.AddMovements(&client.Transaction{Round: 1, Call: new(client.CallPart)})
		if warns != (warnings.Len() > 0) {
			t.Errorf("of %s it says %q", outcome, &warnings)
		}
	}
}
