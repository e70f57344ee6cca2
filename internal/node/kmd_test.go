package node

import (
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/kmd"
)

func TestKMDIsOffUnlessAskedForAndTakesOnlyItsOwnToken(t *testing.T) {
	dir, c := config.Dir(t.TempDir()), config.Default()
	c.API.Listen, c.P2P.Listen = "127.0.0.1:0", []string{"/ip4/127.0.0.1/tcp/0"}
	if err := os.WriteFile(dir.GenesisFile(), ledgertest.Genesis(1).JSON(), 0o600); err != nil {
		t.Fatal(err)
	}
	n := paytest.Must(Open(dir, c, slog.New(slog.DiscardHandler)))(t)
	if err := n.Close(); err != nil || n.kmd != nil {
		t.Fatalf("by default kmd is at %q: %v", n.kmd.URL(), err)
	}
	for _, c.KMD.Listen = range []string{":7833", "0.0.0.0:7833", "[::]:7833", "192.0.2.1:7833", "7833"} {
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), "not a loopback") {
			t.Errorf("%s gave %v", c.KMD.Listen, err)
		}
	}
	c.KMD.Listen = "127.0.0.1:0"
	n = paytest.Must(Open(dir, c, slog.New(slog.DiscardHandler)))(t)
	defer n.Close()
	for token, want := range map[string]int{
		paytest.Must(dir.Token())(t): http.StatusUnauthorized, paytest.Must(dir.AdminToken())(t): http.StatusUnauthorized, paytest.Must(dir.KMDToken())(t): http.StatusOK,
	} {
		request := paytest.Must(http.NewRequest(http.MethodGet, n.kmd.URL()+"/v1/wallets", nil))(t)
		request.Header.Set(kmd.TokenHeader, token)
		reply, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		reply.Body.Close()
		if reply.StatusCode != want {
			t.Errorf("got %s, want %d", reply.Status, want)
		}
	}
}
