package devnet_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	. "github.com/allot-ledger/allot/internal/client/paytest"
)

func TestEveryServiceListensOnTheHostThatAContainerNeeds(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]devnet.Config{
		"real nodes":     {Host: "0.0.0.0", Nodes: 1},
		"developer mode": {Host: "0.0.0.0", Dev: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := start(t, c)
			for _, url := range []string{n.Nodes[0].API + "/health", n.Indexer + "/health", n.KMD + "/versions", n.Explorer} {
				if !strings.HasPrefix(url, "http://127.0.0.1:") {
					t.Fatalf("%s is not where this machine's clients dial", url)
				}
				reply, err := http.DefaultClient.Do(Must(http.NewRequestWithContext(Context(t), http.MethodGet, url, nil))(t))
				check(t, err)
				check(t, reply.Body.Close())
				if reply.StatusCode != http.StatusOK {
					t.Errorf("%s gave %s", url, reply.Status)
				}
			}
			Must(n.clients[0].SendAndWait(Context(t), n.payer.Pay(payee, base.Coin)))(t)
		})
	}
}
