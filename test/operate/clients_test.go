package operate

import (
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestAlgoKitsDefaultsWorkOnAFoundedNetwork(t *testing.T) {
	if _, err := os.Stat("../sdk/node_modules/algosdk"); err != nil {
		apitest.Lacks(t, "run `npm ci` in test/sdk first")
	}
	s := newSite(t)
	s.run("init --dir @a --name a --account %s --host %s --api.listen 127.0.0.1:0", addressOf("a"), paytest.FreeHost(t))
	if out := s.run("genesis --network consortium --dir @a @a/operator.json"); strings.Contains(out, "setDefaultValidityWindow") {
		t.Error(out)
	}
	s.contains(s.run("genesis --network fast --param idle_interval_ms=50 -o @fast.json @a/operator.json"), "setDefaultValidityWindow")
	s.start("a")
	s.awaitReady("a")
	cmd := exec.CommandContext(paytest.Context(t), "node", "../sdk/steady.mjs")
	cmd.Env = append(os.Environ(), "ALGOD_URL="+strings.TrimSpace(s.read("a/api.url")), "ALGOD_TOKEN="+strings.TrimSpace(s.read("a/api.token")),
		"FUNDER_MNEMONIC="+mnemonic.FromSeed(sig.Seed(base.Hash("test", []byte("a")))))
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "2 passed") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestHostedToolsReachANodeOnlyIfItsOperatorSaysSo(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	leave := func(flags ...string) string {
		defer s.start("a", flags...).stop()
		request := paytest.Must(http.NewRequest(http.MethodOptions, strings.TrimSpace(s.read("a/api.url"))+"/v2/status", nil))(t)
		request.Header.Set("Access-Control-Request-Private-Network", "true")
		reply, err := http.DefaultClient.Do(request)
		s.check(err)
		defer reply.Body.Close()
		return reply.Header.Get("Access-Control-Allow-Private-Network")
	}
	byDefault, bySetting := leave(), leave("--api.private_network")
	s.write("a/api.token", strings.Repeat("a", 64))
	if asDevnet := leave(); byDefault != "" || bySetting != "true" || asDevnet != "true" {
		t.Errorf("by default %q, by the setting %q, with a devnet's token %q", byDefault, bySetting, asDevnet)
	}
}
