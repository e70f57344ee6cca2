package wallet

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/bench"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/paytest"
)

// walletUser types commands in an empty folder, with an empty wallet.
type walletUser struct {
	*testing.T
}

func newWalletUser(t *testing.T) *walletUser {
	t.Chdir(t.TempDir())
	for _, name := range []string{"NODE", "TOKEN", "INDEXER", "DEVNET", "MNEMONIC"} {
		t.Setenv("ALLOT_"+name, "")
	}
	t.Setenv("ALLOT_HOME", t.TempDir())
	t.Setenv("ALLOT_PASSPHRASE", "open sesame")
	return &walletUser{T: t}
}

func (u *walletUser) withDevnet() *devnet.Network {
	network, err := devnet.Start(u.Context(), devnet.Config{Nodes: 1})
	if err != nil {
		u.Fatal(err)
	}
	u.Cleanup(func() { network.Close() })
	announcement, err := devnetfile.Announce(network.Dir)
	if err != nil {
		u.Fatal(err)
	}
	u.Cleanup(func() { _ = announcement.Withdraw() })
	return network
}

// try runs a command line, in which "~" stands for a space inside an argument.
func (u *walletUser) try(line string) (string, error) {
	var args []string
	for arg := range strings.FieldsSeq(line) {
		args = append(args, strings.ReplaceAll(arg, "~", " "))
	}
	var out, errOut bytes.Buffer
	err := allot.Run(u.Context(), args, strings.NewReader(""), &out, &errOut)
	return out.String(), err
}

// ok returns the output of a command that succeeds and prints everything wanted.
func (u *walletUser) ok(line string, want ...string) string {
	u.Helper()
	out, err := u.try(line)
	if err != nil {
		u.Fatalf("allot %s: %v", line, err)
	}
	for _, text := range want {
		if !strings.Contains(out, text) {
			u.Fatalf("allot %s lacks %q:\n%s", line, text, out)
		}
	}
	return strings.TrimSpace(out)
}

func (u *walletUser) fails(line, want string) {
	u.Helper()
	if _, err := u.try(line); err == nil || !strings.Contains(err.Error(), want) {
		u.Fatalf("allot %s: got error %v, want %q", line, err, want)
	}
}

func (u *walletUser) holds(account, want string) {
	u.Helper()
	if got := u.ok("balance " + account); got != want {
		u.Fatalf("%s holds %s, want %s", account, got, want)
	}
}

func (u *walletUser) write(path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		u.Fatal(err)
	}
}

func decodeOutput[T any](u *walletUser, line string) (result T) {
	u.Helper()
	if err := json.Unmarshal([]byte(u.ok(line+" --json")), &result); err != nil {
		u.Fatal(err)
	}
	return result
}

func TestWalletOnADevnet(t *testing.T) {
	u := newWalletUser(t)
	network := u.withDevnet()
	alice := u.ok("key new alice")
	u.ok("key new bob")
	u.ok("key new carol")
	step := func(name string, test func(*walletUser)) {
		if !t.Run(name, func(t *testing.T) { test(&walletUser{T: t}) }) {
			t.FailNow()
		}
	}
	step("pay", func(u *walletUser) {
		u.ok("pay dev0 alice 100", "Paid 100 from dev0 to alice", network.Explorer+"#/payment/")
		paid := decodeOutput[session.TransactionResult](u, "pay alice bob 12.5 --note =1+1\x1b")
		u.ok("pay alice bob 1 --dry-run", "Would pay 1")
		u.holds("alice", "87.499")
		u.ok(fmt.Sprint("block ", paid.Round), paid.ID.String(), "12.5")
		u.ok("tx status "+paid.ID.String(), "Paid 12.5 from alice to bob")
		u.ok("history alice", "-12.501", "to bob", "from dev0", `=1+1\x1b`)
		u.ok("history alice --csv", `,12.5,0.001,,0,-12.501,'=1+1\x1b`+"\n", ",100,\n")
	})
	step("mistakes", func(u *walletUser) {
		u.fails("pay alice bob 1000", "holds 87.499 coins")
		u.fails("pay alice bob 87.45", "below the minimum balance")
		u.fails("pay alice carol 0.01", "cannot open the account carol")
		u.fails("pay alice bob 1,5", "decimal point")
		u.fails("pay alice bbo 1", "neither an address nor a known name")
		u.fails("pay alice "+alice[1:]+" 1", "has 57 characters")
		u.fails("pay alice bob 1 --fee 0.0001", "less than the minimum")
		u.fails("pay dev0 bob 1 --fee 1000", "--fee is in coins")
		if u.ok("tx build alice bob 1 -o 1.tx") == u.ok("tx build alice bob 1 -o 2.tx") {
			u.Error("two equal payments share an ID")
		}
		u.fails("block 99999999", "not final yet")
		u.fails("balance dev0 --node 127.0.0.1:1", "no devnet is in use")
	})
	step("private memo", func(u *walletUser) {
		paid := decodeOutput[session.TransactionResult](u, "pay alice bob 1 --private-memo invoice~17")
		opening := u.ok("memo reveal " + paid.ID.String())
		u.write("memo.json", opening)
		u.ok("memo check memo.json", "genuine: invoice 17")
		u.write("memo.json", strings.Replace(opening, "invoice 17", "invoice 18", 1))
		u.fails("memo check memo.json", "is not the one")
	})
	step("multisig", func(u *walletUser) {
		u.ok("key multisig club 2 alice bob carol")
		u.ok("pay dev0 club 10")
		u.fails("pay club carol 1", "is a multisig")
		u.ok("tx build club carol 2 -o rent.tx", "0 of 2")
		u.fails("tx build club carol 3 -o rent.tx", "exists")
		u.fails("tx sign rent.tx", "choose with --key")
		u.ok("tx sign rent.tx --key alice -o a.tx", "1 of 2")
		u.fails("tx send a.tx", "1 of the 2 signatures")
		u.ok("tx cosign rent.tx --key carol")
		u.ok("tx merge a.tx rent.tx -o both.tx", "2 of 2")
		u.ok("tx send both.tx")
		u.ok("tx send both.tx", "Paid 2 from club") // It was, the first time.
		u.holds("carol", "2")
	})
	step("rekey, group and close", func(u *walletUser) {
		u.ok("pay carol carol 0 --rekey-to bob", "REKEYS")
		// An SDK's file does not say who signs.
		u.ok("tx build carol alice 0.5 -o sdk.tx")
		built := paytest.Must(batch.Read("sdk.tx"))(u.T).Txns[0]
		u.write("sdk.tx", string(built.Unsigned(nil).Raw))
		u.ok("tx sign sdk.tx --key alice")
		u.fails("tx send sdk.tx", "not paid: the node refused it")
		u.ok("tx sign sdk.tx --key bob --for carol", "for bob")
		u.write("sdk.tx", string(built.Unsigned(nil).Raw))
		u.ok("tx sign sdk.tx --key bob", "1 of 1, for bob")
		u.ok("tx send sdk.tx")
		u.ok("tx build carol alice 0.5 --close-to bob -o one.tx", "CLOSES", "for bob")
		u.ok("tx build alice bob 1 --private-memo deal -o two.tx")
		u.ok("tx group one.tx two.tx -o deal.tx")
		u.ok("tx sign deal.tx --key bob")
		u.ok("tx sign deal.tx")
		paid := decodeOutput[[]session.TransactionResult](u, "tx send deal.tx")
		u.ok("memo reveal "+paid[1].ID.String(), "deal")
		u.holds("carol", "0")
		u.ok("history bob --limit 2", "0.997", "close from carol")
		u.ok("tx status "+paid[0].ID.String(), "Paid 0.5 from carol to alice", "all that was left, 0.997, went to bob")
	})
	step("payout", func(u *walletUser) {
		sheet := "May\r\n\r\nAddress;AMOUNT\r\n" + strings.Repeat(base.Address{9}.String()+";1,500\r\n", 40)
		u.write("may.csv", sheet)
		u.fails("pay dev1 --csv may.csv", `line 4: amount "1,500" is ambiguous`)
		u.write("may.csv", sheet+"Carol;0,25\r\n")
		u.ok("pay dev1 --csv may.csv --dry-run", "41 rows, 60.25 coins from dev1 to 2 accounts, plus 0.041 in fees")
		u.fails("pay dev1 --csv may.csv --report may.csv", "would overwrite")
		u.fails("pay dev1 --csv may.csv --report nowhere/paid.csv", "there is no folder nowhere")
		u.holds("carol", "0")
		u.fails("pay dev1 --csv may.csv", "add --yes")
		u.ok("pay dev1 --csv may.csv --yes", "Paid 41 rows")
		u.ok("pay dev1 --csv may.csv --report paid.csv", "Nothing was sent")
		u.holds(base.Address{9}.String(), "60")
		report, _ := os.ReadFile("paid.csv")
		u.ok("tx status "+regexp.MustCompile(`0.25,paid,(\w+)`).FindStringSubmatch(string(report))[1], "Paid 0.25 from dev1 to carol")
	})
	step("a proxy that passes a payment on and says that it is busy", func(u *walletUser) {
		var lied atomic.Bool
		proxy := httputil.NewSingleHostReverseProxy(paytest.Must(url.Parse(network.Nodes[0].API))(u.T))
		proxy.ModifyResponse = func(r *http.Response) error {
			if r.Request.Method == http.MethodPost && !lied.Swap(true) {
				r.StatusCode = http.StatusServiceUnavailable
			}
			return nil
		}
		server := httptest.NewServer(proxy)
		defer server.Close()
		u.write("token", "\n")
		u.fails("pay alice carol 3 --token-file token --node "+server.URL, "token is empty")
		u.write("token", network.Token)
		u.ok("pay alice carol 3 --token-file token --node "+server.URL, "Paid 3 from alice to carol")
		u.holds("carol", "3.25")
	})
	step("a proposer's history adds up to its balance", func(u *walletUser) {
		g := paytest.Must(genesis.Load(filepath.Join(network.Dir, "genesis.json")))(u.T)
		sum, address := base.Amount(0), g.Alloc[0].Address.String()
		for _, p := range decodeOutput[[]client.Transaction](u, "history "+address) {
			sum += p.Amount
		}
		u.holds(address, sum.Coins())
		u.ok("history "+address+" --limit 1", "fees of the block")
		u.ok("history "+address+" --limit 0", "genesis")
	})
	step("bench", func(u *walletUser) {
		if r := decodeOutput[bench.Result](u, "bench --duration 200ms --accounts 20 --window 64"); r.Confirmed == 0 || r.Confirmed != r.Offered {
			u.Errorf("%+v", r)
		}
	})
}
