package research

import (
	"testing"

	"github.com/allot-ledger/allot/internal/cli/clitest"
)

var allot = clitest.Audience(Commands)

func TestMain(m *testing.M) { allot.Main(m) }

func TestScripts(t *testing.T) { clitest.Scripts(t) }
