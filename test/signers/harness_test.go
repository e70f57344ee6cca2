// Package signers runs the commands with keys in a real Vault and in SoftHSM, against a devnet.
package signers

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli"
	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/client/signer"
)

func lacks(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal("this test needs " + what)
	}
	t.Skip("this test needs " + what)
}

func needs(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			lacks(t, program)
		}
	}
}

func tool(t *testing.T, line string) {
	t.Helper()
	words := strings.Fields(line)
	if out, err := exec.CommandContext(paytest.Context(t), words[0], words[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", line, err, out)
	}
}

// user has an empty wallet and a devnet, and no passphrase or terminal.
type user struct {
	*testing.T
	// said is all that the commands have printed.
	said strings.Builder
}

func newUser(t *testing.T) *user {
	t.Chdir(t.TempDir())
	t.Setenv("ALLOT_HOME", t.TempDir())
	network := paytest.Must(devnet.Start(t.Context(), devnet.Config{Dev: true}))(t)
	t.Cleanup(func() { network.Close() })
	t.Setenv("ALLOT_DEVNET", network.Dir)
	return &user{T: t}
}

func (u *user) try(line string) (string, error) {
	var out, remarks clitest.Buffer
	err := cli.Run(paytest.Context(u), strings.Fields(line), strings.NewReader(""), &out, &remarks)
	fmt.Fprintln(&u.said, &out, &remarks, err)
	if err != nil {
		err = fmt.Errorf("%s%w", &remarks, err)
	}
	return strings.TrimSpace(out.String()), err
}

func (u *user) run(format string, values ...any) string {
	u.Helper()
	out, err := u.try(fmt.Sprintf(format, values...))
	if err != nil {
		u.Fatalf("allot %s: %v", fmt.Sprintf(format, values...), err)
	}
	return out
}

func (u *user) sees(want, line string) {
	u.Helper()
	if out := u.run("%s", line); !strings.Contains(out, want) {
		u.Errorf("allot %s: %q lacks %q", line, out, want)
	}
}

func (u *user) fails(want, line string) {
	u.Helper()
	if _, err := u.try(line); err == nil || !strings.Contains(err.Error(), want) {
		u.Errorf("allot %s: got %v, want %q", line, err, want)
	}
}

func (u *user) write(name, text string) {
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		u.Fatal(err)
	}
}

// spends uses a key for all that a wallet's key does.
func (u *user) spends(key string) {
	u.run("pay dev0 %s 1000", key)
	payee := base.Address{1}.String()
	u.run("pay %s %s 2 --private-memo invoice", key, payee)
	u.sees(`"amount": 2000000`, "balance --json "+payee)

	var sheet strings.Builder
	const rows = signer.MaxBatchMessages + 20
	for i := range rows {
		fmt.Fprintf(&sheet, "%s,0.25\n", base.Address{2, byte(i), byte(i >> 8)})
	}
	u.write("rows.csv", sheet.String())
	u.run("pay %s --csv rows.csv --yes", key)
	for _, i := range []int{0, rows - 1} {
		u.sees(`"amount": 250000`, "balance --json "+base.Address{2, byte(i), byte(i >> 8)}.String())
	}

	u.run("asset create %s 500 --name Pear", key)
	u.sees("Pear", "asset list "+key)
	// Tools for tokens tend to sign a long message in parts, which Ed25519 cannot do.
	u.write("long.teal", "#pragma version 10\npushbytes 0x"+strings.Repeat("ab", 1500)+"\nlen\n")
	u.sees("Deployed application", "app deploy "+key+" long.teal")

	u.run("key multisig pair 2 %s dev1", key)
	u.run("pay dev0 pair 10")
	u.run("tx build pair %s 3 -o pair.tx", payee)
	u.run("tx sign pair.tx --key %s", key)
	u.run("tx sign pair.tx --key dev1")
	u.run("tx send pair.tx")

	u.run("pay dev2 dev2 0 --rekey-to %s", key)
	u.run("pay dev2 %s 4", payee)
	u.sees(`"amount": 9000000`, "balance --json "+payee)

	u.fails("never has its secret", "key export "+key)
	u.fails("has no passphrase", "pay "+key+" dev0 1 --passphrase-file rows.csv")
}

// keeps checks that a secret is in no file of the wallet, and in nothing that was printed.
func (u *user) keeps(secret string) {
	files := paytest.Must(filepath.Glob(filepath.Join(os.Getenv("ALLOT_HOME"), "keys", "*")))(u)
	all := u.said.String()
	for _, file := range files {
		all += string(paytest.Must(os.ReadFile(file))(u))
	}
	if len(files) == 0 || strings.Contains(all, secret) {
		u.Errorf("the secret is in one of %d files, or was printed", len(files))
	}
}
