package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/allot-ledger/allot/internal/client/paytest"
)

// user types commands in one folder, with one wallet.
type user struct {
	*testing.T
	dir string
}

func (u user) command(line string) *exec.Cmd {
	cmd := allot(u.T, strings.Fields(line)...)
	cmd.Dir, cmd.Env = u.dir, append(cmd.Env, "ALLOT_HOME="+filepath.Join(u.dir, "wallet"), "ALLOT_PASSPHRASE=version one")
	return cmd
}

// run returns what a command prints, which must hold all that is wanted.
func (u user) run(line string, want ...string) string {
	u.Helper()
	out, err := u.command(line).CombinedOutput()
	for _, text := range append(want, "") {
		if err != nil || !strings.Contains(string(out), text) {
			u.Fatalf("allot %s: %v; want %q in:\n%s", line, err, text, out)
		}
	}
	return string(out)
}

// looksUp fails the test unless an index's reply holds all that is wanted.
func (u user) looksUp(index, path string, want ...string) {
	u.Helper()
	reply, err := http.Get(index + path)
	if err != nil {
		u.Fatal(err)
	}
	defer reply.Body.Close()
	body := string(Must(io.ReadAll(reply.Body))(u))
	for _, text := range want {
		if !strings.Contains(body, text) {
			u.Errorf("%s: want %s in %s", path, text, body)
		}
	}
}

func unpack(t *testing.T, archive string) user {
	u := user{t, t.TempDir()}
	if out, err := exec.Command("tar", "-xzf", archive, "--no-same-owner", "-C", u.dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return u
}

// The archive holds a devnet's folder, a wallet and a receipt in version 1 of every format. Never
// replace it: a later release must open it, and a new format version adds an archive of its own.
func TestVersion1StillOpens(t *testing.T) {
	t.Parallel()
	const (
		payment = "4V3FMVMUOIGSUKH3OIRVQ2JRUPKVAN6EJHU2OHEIZD5XDIDV2UUQ"
		block9  = "VBDYTTVR6FPAAL6IJN3RURX7U5IUG2I64WXV4WAH25VRM6KGKQ4Q"
	)
	u := unpack(t, "testdata/v1.tar.gz")
	u.run("receipt verify payment.receipt --trust "+block9, "12.5")
	u.run("verify --dir net/node0", "3 payments")
	u.run("key list", "alice", "NIYNHTSK6V6TRBAJDKMPZ2Z4RM476XX2522ERTWJOR2W2DMZCPJ4FITCP4")

	network, file := launch(t, u.command("devnet --dir net --api-port 0 --json"))
	u.run("upgrade status", "Rules version 3 is in force")
	u.run("block 9", block9)
	u.run("history alice", payment)
	u.looksUp(file.Indexer, "/v2/accounts/VKMQGBXORG2BZE227MVT237L2PI5MNNOUN7ZZ5C7LGNCNCN3VW5VDQ2TJY",
		`"created-at-round":4,`, `"sig-type":"sig"`)
	u.run("memo reveal "+payment, "invoice 17")
	u.run("pay alice --csv payout.csv --yes") // It is paid already.
	u.run("balance alice", "85.998")
	u.run("pay alice dev1 1")
	u.run("balance alice", "84.997")
	u.run("statement alice", "Opening balance  0 ", "Closing balance  84.997 ")
	terminate(t, network)
	u.run("verify --dir net/node0", "4 payments")
}

// This one has rules version 2 and store 3, with an asset and an application, and was left by kill -9. Never replace it either.
func TestVersion2StillOpens(t *testing.T) {
	t.Parallel()
	const (
		transfer = "A6FDN6OXSMHZBWZZLDC5ELC57AAHQAD2EVSIRZAP6LVC572MZKIA"
		block22  = "FPPVEKS3E4NKAHUB3EBGHV2FJBJ5UNNFGVIFSKROQ5NHVTAPGKJQ"
	)
	u := unpack(t, "testdata/v2.tar.gz")
	u.run("receipt verify transfer.receipt --trust "+block22, "1250")
	u.run("verify --dir net/node0", "8 payments")
	u.run("export --dir net/node0 -o coins.csv", "assets (1, with 2 holdings), such as [1002]", "applications (1)")

	network, file := launch(t, u.command("devnet --dir net --api-port 0 --json"))
	u.run("block 22", block22)
	u.run("history alice --asset 1002", transfer)
	u.looksUp(file.Indexer, "/v2/assets/1002/balances", `"opted-in-at-round":14}`, `"opted-in-at-round":15}`)
	u.looksUp(file.Indexer, "/v2/applications/1005", `"created-at-round":22,`)
	u.run("balance dev1 --asset 1002", "12.5")
	u.run("pay alice --csv payout.csv --yes") // It is paid already.
	paid, _ := os.ReadFile(filepath.Join(u.dir, "payout.csv"))
	if err := os.WriteFile(filepath.Join(u.dir, "more.csv"), append(paid, "\ndev9,1,invoice 19"...), 0o600); err != nil {
		t.Fatal(err)
	}
	// The blocks of that release show who is paid.
	u.run("pay alice --csv more.csv --dry-run", "Already paid under this label, and skipped: 1 row", "To pay: 1 row,")
	u.run("balance alice", "97.997")
	u.run("statement alice", "Opening balance  0 ", "Closing balance  97.997 ")
	u.run("statement dev1 --asset 1002", transfer, "Closing balance  12.5 ")
	u.run("app call dev2 1005 sign(string)uint64 Grace", "Returns   2")
	u.run("app state 1005", "Hello from Ada")
	payments := 10                                                                  // With the call, and the node's notice.
	for !strings.Contains(u.run("upgrade status"), "Rules version 3 is in force") { // The node approves it, and 32 rounds must pass.
		u.run("pay dev3 dev4 1")
		payments++
	}
	terminate(t, network)
	u.run("verify --dir net/node0", fmt.Sprint(payments, " payments"))
}
