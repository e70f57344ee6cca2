package node

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func openUnstarted(t *testing.T, change func(*config.Config)) apitest.Client {
	dir, c := config.Dir(t.TempDir()), config.Default()
	c.API.Listen, c.P2P.Listen = "127.0.0.1:0", []string{"/ip4/127.0.0.1/tcp/0"}
	change(&c)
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
	openUnstarted(t, func(*config.Config) {}).CheckRoutes()
}

func TestTheExplorerCanBeSwitchedOff(t *testing.T) {
	c := openUnstarted(t, func(c *config.Config) { c.API.Explorer = false })
	c.Refused("/explorer/", nil, http.StatusNotFound, "Not Found")
	c.Refused("/explorer/data/overview", nil, http.StatusNotFound, "Not Found")
}

func TestANodeWithoutAnIndexSaysSo(t *testing.T) {
	c := openUnstarted(t, func(c *config.Config) { c.Index.Listen = "" })
	c.Refused("/indexer/v2/transactions", nil, http.StatusNotFound, "keeps no index")
}

func TestByDefaultTheAPIAnswersForTheIndexToThoseWithAToken(t *testing.T) {
	f := foundNetwork(t, 1, 2, func(*genesis.Params) {})
	n := f.nodes[0]
	payment := f.payment(ledgertest.NewUser(1), ledgertest.NewUser(0).Address, 1)
	f.must(n.outbox.Submit(payment))
	f.awaitConfirmed(n, payment)
	token, err := n.dir.Token()
	f.must(err)
	for given, isAdmitted := range map[string]bool{token: true, "": false, "wrong": false} {
		indexer, err := client.NewIndexer(n.APIURL()+api.IndexPath, given)
		f.must(err)
		if _, err := indexer.Transaction(t.Context(), payment.ID()); (err == nil) != isAdmitted {
			t.Errorf("with the index's header and the token %q: %v", given, err)
		}
		node, err := client.NewNode(n.APIURL(), given)
		f.must(err)
		_, err = client.Get[api.MovementPage](t.Context(), node, api.IndexPath+"/allot/v1/movements")
		if (err == nil) != isAdmitted {
			t.Errorf("with the API's header and the token %q: %v", given, err)
		}
	}
}

func TestOnlyAnIndexPortThatWasChosenMustBeFree(t *testing.T) {
	f := foundNetwork(t, 0, 1, func(*genesis.Params) {})
	const usual = "127.0.0.1:8980"
	for _, c := range []struct {
		api, index     string
		isTaken        bool
		hasPort, fails bool
	}{
		{api: "0.0.0.0:4001", index: "auto", hasPort: true},
		{api: "127.0.0.1:4002", index: "auto"},
		{api: "127.0.0.1:4001", index: "auto", isTaken: true},
		{api: "127.0.0.1:4001", index: usual, isTaken: true, fails: true},
	} {
		settings := f.settings()
		settings.API.Listen, settings.Index.Listen = c.api, c.index
		listen := func(network, address string) (net.Listener, error) {
			if address != c.api && (address != usual || c.isTaken) {
				return nil, errors.New("address already in use")
			}
			return net.Listen(network, "127.0.0.1:0")
		}
		options := realMachine
		options.Listen = listen
		n, err := options.Open(f.newDir(), settings, slog.New(slog.DiscardHandler))
		if (err != nil) != c.fails || err == nil && (n.IndexAddress() != "") != c.hasPort {
			t.Errorf("%+v: %v", c, err)
		}
		if err == nil {
			f.must(n.Close())
		}
	}
}
