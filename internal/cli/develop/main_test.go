package develop

import (
	"slices"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/cli/contract"
	"github.com/allot-ledger/allot/internal/cli/wallet"
)

func TestMain(m *testing.M) {
	all := func() []*cobra.Command { return slices.Concat(Commands(), wallet.Commands(), contract.Commands()) }
	clitest.Audience(all).Main(m)
}

// Each script has a network of its own, and the address of a $STRANGER.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: func(env *testscript.Env) error {
		network, err := devnet.Start(t.Context(), devnet.Config{Dev: true})
		if err != nil {
			return err
		}
		env.Defer(func() { network.Close() })
		env.Vars = append(env.Vars,
			"ALLOT_HOME="+env.WorkDir+"/wallet", "ALLOT_DEVNET="+network.Dir, "STRANGER="+base.Address{7}.String())
		return nil
	}})
}
