package node

import (
	"log/slog"
	"net/http"
	"os"
	"testing"

	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func openUnstarted(t *testing.T, explorer bool) apitest.Client {
	dir, c := config.Dir(t.TempDir()), config.Default()
	c.API, c.P2P.Listen = config.API{Listen: "127.0.0.1:0", Explorer: explorer}, []string{"/ip4/127.0.0.1/tcp/0"}
	if err := os.WriteFile(dir.GenesisFile(), ledgertest.Genesis(1).JSON(), 0o600); err != nil {
		t.Fatal(err)
	}
	n, err := Open(dir, c, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { n.Close() })
	return apitest.NewClient(t, n.routes)
}

func TestTheOpenAPIDocumentHasExactlyTheNodesRoutes(t *testing.T) {
	openUnstarted(t, true).CheckRoutes()
}

func TestTheExplorerCanBeSwitchedOff(t *testing.T) {
	c := openUnstarted(t, false)
	c.Refused("/explorer/", nil, http.StatusNotFound, "Not Found")
	c.Refused("/explorer/data/overview", nil, http.StatusNotFound, "Not Found")
}
