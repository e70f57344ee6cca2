package operate

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/node/backup"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// secure gives a node TLS in its settings.
func (s site) secure(node string) *http.Client {
	settings := strings.NewReplacer("#tls_cert = ''", "tls_cert = 'cert.pem'", "#tls_key = ''", "tls_key = 'key.pem'")
	s.write(node+"/config.toml", settings.Replace(s.read(node+"/config.toml")))
	return s.certify(node)
}

func (s site) audited(node string) (lines string) {
	for _, e := range decode[[]auditlog.Entry](s, s.run("audit --dir @%s --json", node)) {
		lines += fmt.Sprintf("%s|%s|%s|%s\n", e.Action, e.Token, e.Outcome, e.Detail)
	}
	return lines
}

func TestTokensComeAndGoWhileANodeRunsAndTheAuditLogTells(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	c, indexHost := s.secure("a"), paytest.FreeHost(t)
	expect := func(path, token string, status int, words string) {
		t.Helper()
		if got, body := s.get(c, "a", path, token); got != status || !strings.Contains(body, words) {
			t.Fatalf("%s with %s: got %d %.300s, want %d with %q", path, token, got, body, status, words)
		}
	}
	s.write("a/ops", s.run("token new ops --scope admin --dir @a"))
	a := s.start("a", "--index.listen", indexHost)
	s.write("a/feed", s.run("token new feed --scope read --expires 30d --rate 600/m --dir @a"))
	expect("/metrics", "feed", 200, "allot_ready")
	expect("/allot/v1/export", "feed", 403, "scope admin")
	expect("/allot/v1/export", "ops", 200, "supply")
	expect("/explorer/data/overview", "", 401, "allot explorer")
	s.contains(s.run("explorer --dir @a --as feed"), "https://127.0.0.1:", "/explorer/#sign-in=")
	s.contains(s.run("token list --dir @a"), "api.token", "admin.token", "feed", "600/m")
	s.refused("called feed already", "token new feed --scope read --dir @a")
	s.refused("has passed", "token new late --scope read --expires 2020-01-01 --dir @a")

	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "https://"+indexHost+"/allot/v1/movements", nil)
	s.check(err)
	request.Header.Set("X-Indexer-API-Token", strings.TrimSpace(s.read("a/feed")))
	request.Header.Set("Accept", "text/event-stream")
	c.Timeout = patience
	stream, err := c.Do(request)
	s.check(err)
	defer stream.Body.Close()
	s.run("token revoke feed --dir @a")
	events, err := io.ReadAll(stream.Body)
	s.check(err)
	s.contains(string(events), "data: ")
	expect("/v2/status", "feed", 401, "feed is revoked")

	good := s.read("a/tokens.json")
	s.write("a/tokens.json", good[:len(good)/2])
	s.await("a", "to warn", func(status health.Status) bool {
		return strings.Contains(fmt.Sprint(status.Warnings), "tokens.json is damaged")
	})
	expect("/v2/status", "ops", 503, "named tokens")
	expect("/v2/status", "api.token", 200, "")
	s.write("a/tokens.json", good)

	a.stop()
	s.run("export --dir @a -o @balances.csv")
	s.run("voting hold --dir @a")
	logged := s.audited("a")
	s.contains(logged, "token-new||ok|ops, scope admin", "refused|feed|wrong scope|GET /allot/v1/export", "export|ops|ok",
		"token-revoke||ok|feed", "refused|feed|revoked", "export||ok|of the stopped node", "admin||ok|allot voting hold")
	for _, secret := range []string{"ops", "feed", "admin.token"} {
		if strings.Contains(logged+a.log.String()+good, strings.TrimSpace(s.read("a/"+secret))) {
			t.Errorf("the token %s is in a log or in tokens.json", secret)
		}
	}
}

// load has paid the account called 0 from a founder's when it returns, and pays others until the returned function is called.
func (s site) load(node string) (stop func()) {
	api, err := client.NewNode(strings.TrimSpace(s.read(node+"/api.url")), strings.TrimSpace(s.read(node+"/api.token")))
	s.check(err)
	s.check(api.Pin([]byte(s.read(node + "/cert.pem"))))
	payer := paytest.Payer{Key: keyOf(node), Params: paytest.Must(api.Params(s.Context()))(s)}
	pay := func(payee int) *txn.Group {
		payment := payer.Params.New(txn.Pay, addressOf(node), 1000)
		payment.Receiver, payment.Amount = addressOf(fmt.Sprint(payee)), base.Coin
		return payer.Sign(payment)
	}
	paytest.Must(api.SendAndWait(s.Context(), pay(0)))(s)
	ctx, cancel := context.WithCancel(s.Context())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for payee := 1; ctx.Err() == nil; payee++ {
			err := api.Offer(ctx, pay(payee).Raw)
			if err == nil {
				payer.Params, err = api.Params(ctx)
			}
			if err != nil && ctx.Err() == nil {
				s.Error("paying:", err)
				return
			}
		}
	}()
	stop = func() {
		cancel()
		<-ended
	}
	s.Cleanup(stop)
	return stop
}

func TestBackupsUnderLoadRestoreVerifyAndRun(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	s.secure("a")
	s.write("a/shop", s.run("token new shop --scope send --dir @a"))
	a := s.start("a")
	s.awaitReady("a")
	backups := 3
	if os.Getenv("ALLOT_SOAK") != "" {
		backups = 20
	}
	var heads []backup.Head
	stop := s.load("a")
	for i := range backups {
		s.awaitRounds("a", 1)
		heads = append(heads, decode[backup.Head](s, s.run("backup --dir @a -o @%d.backup --json", i)))
	}
	stop()
	s.refused("replaces no file", "backup --dir @a -o @0.backup")
	s.refused("is in use", "restore @0.backup --dir @a")
	for i, head := range heads {
		s.run("restore @%d.backup --dir @copy%[1]d", i)
		s.contains(s.run("verify --dir @copy%d", i), fmt.Sprint(head.Round, " rounds"), head.Hash.String())
	}

	name := fmt.Sprint("copy", backups-1)
	if keys, _ := filepath.Glob(s.path(name + "/key*")); len(keys) > 0 || s.read(name+"/peer.key") == s.read("a/peer.key") {
		t.Fatal("the copy has a key of the original's:", keys)
	}
	c := s.certify(name)
	peer := decode[struct{ Peers []string }](s, s.read("a/operator.json")).Peers[0]
	s.start(name, "--p2p.listen /ip4/127.0.0.1/tcp/0 --p2p.peers", peer)
	s.awaitReady(name)
	if status, body := s.get(c, name, "/indexer/v2/accounts/"+addressOf("0").String()+"/transactions", "api.token"); !strings.Contains(body, `"pay"`) {
		t.Errorf("the copy's index: %d %.300s", status, body)
	}
	if status, _ := s.get(c, name, "/v2/status", "../a/shop"); status != http.StatusUnauthorized {
		t.Error("the original's token got", status)
	}
	s.contains(s.audited(name), "token-new||ok|shop", "backup|admin.token|ok", "restore||ok")

	a.stop()
	s.run("backup --dir @a -o @stopped.backup")
	s.contains(s.run("restore @stopped.backup --dir @last --with-tokens"), "TLS certificate", "allot verify")
	s.run("verify --dir @last")
	s.contains(s.run("token list --dir @last"), "shop")
}

func TestNodesShareAFileOfTokensAndClientsTrustAPrivateAuthority(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	s.run("init --dir @keeper --genesis @a/genesis.json")
	for range 2 { // A container does this at each start.
		s.run("init --dir @a --genesis @a/genesis.json --tokens @keeper/tokens.json")
	}
	s.secure("a")
	s.certify("a", net.IPv4(127, 0, 0, 1))
	s.start("a")
	s.write("shop.token", s.run("token new shop --scope read --dir @keeper"))
	s.refused("has tokens of its own", "init --dir @keeper --genesis @a/genesis.json --tokens @other.json")
	s.refused("own file", "init --dir @a --genesis @a/genesis.json --tokens @a/tokens.json")

	status := "status --token-file @shop.token --node " + s.read("a/api.url")
	s.run("%s --ca-file @a/cert.pem", status)
	s.run("history %s%s --ca-file @a/cert.pem", addressOf("a"), strings.TrimPrefix(status, "status"))
	s.secure("keeper")
	s.refused("--ca-file", "%s --ca-file @keeper/cert.pem", status)
	s.refused("holds no PEM certificate", "%s --ca-file @shop.token", status)
	s.refused("does not begin with https://", "status --node 127.0.0.1:1 --ca-file @a/cert.pem")
}
