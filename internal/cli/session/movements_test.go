package session

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/client"
)

func TestANodeWithoutMovementsIsNoCauseForAWarning(t *testing.T) {
	for status, warns := range map[int]bool{http.StatusNotFound: false, http.StatusForbidden: true} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, `{"message": "no"}`, status)
		}))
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
			t.Errorf("after a %d it says %q", status, &warnings)
		}
	}
}
