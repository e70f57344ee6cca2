package wallet

import (
	"testing"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/clitest"
	"github.com/allot-ledger/allot/internal/cli/research"
)

// The load test pays from the wallet too.
var allot = clitest.Audience(func() []*cobra.Command { return append(Commands(), research.Commands()...) })

func TestMain(m *testing.M) {
	keyWork = 2
	allot.Main(m)
}

func TestScripts(t *testing.T) { clitest.Scripts(t) }
