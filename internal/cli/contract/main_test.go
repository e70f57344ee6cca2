package contract

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/cli/wallet"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// A call that is written to a file is signed and sent by the wallet's commands.
func TestMain(m *testing.M) {
	clitest.Audience(func() []*cobra.Command { return append(Commands(), wallet.Commands()...) }).Main(m)
}

// Each script has a network of its own, so its first application is 1001. "write FILE TEXT" takes Go's escapes.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			network, err := devnet.Start(t.Context(), devnet.Config{Dev: true})
			if err != nil {
				return err
			}
			env.Defer(func() { network.Close() })
			env.Setenv("ALLOT_HOME", env.WorkDir+"/wallet")
			env.Values[nodeKey{}], err = client.NewNode(network.Nodes[0].API, network.Token)
			if err != nil {
				return err
			}
			env.Setenv("ALLOT_DEVNET", network.Dir)
			env.Setenv("FALCON", falconUser.Address.String())
			return os.CopyFS(env.WorkDir, os.DirFS("testdata/shop"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"falcon": falcon,
			"get":    get,
			"pack":   pack,
			"repeat": repeat,
			"write": func(ts *testscript.TestScript, _ bool, args []string) {
				text, err := strconv.Unquote(`"` + args[1] + `"`)
				ts.Check(err)
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o644))
			},
		},
	})
}

var included = regexp.MustCompile(`<[\w.]+>`)

// pack is "pack FROM TO", which copies a contract's file with each <NAME> replaced by that file in base64.
func pack(ts *testscript.TestScript, _ bool, args []string) {
	text := included.ReplaceAllStringFunc(ts.ReadFile(args[0]), func(name string) string {
		return base64.StdEncoding.EncodeToString([]byte(ts.ReadFile(strings.Trim(name, "<>"))))
	})
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(text), 0o644))
}

// repeat is "repeat FILE COUNT TEXT", which adds so many lines to a file.
func repeat(ts *testscript.TestScript, _ bool, args []string) {
	count, err := strconv.Atoi(args[1])
	ts.Check(err)
	text := ts.ReadFile(args[0]) + strings.Repeat(args[2]+"\n", count)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o644))
}

var falconUser = ledgertest.NewFalconUser(0, false)

// falcon is "falcon FILE", which signs one in the SDKs' format with the key of $FALCON.
func falcon(ts *testscript.TestScript, _ bool, args []string) {
	txns, err := txn.DecodeFile([]byte(ts.ReadFile(args[0])))
	ts.Check(err)
	for i := range txns {
		txns[i] = falconUser.Sign(txns[i].Transaction)
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), txn.EncodeFile(txns), 0o644))
}

type nodeKey struct{}

// get is "get PATH", which prints the node's answer.
func get(ts *testscript.TestScript, _ bool, args []string) {
	reply, err := client.Get[json.RawMessage](context.Background(), ts.Value(nodeKey{}).(*client.Node), args[0])
	ts.Check(err)
	_, err = ts.Stdout().Write(reply)
	ts.Check(err)
}
