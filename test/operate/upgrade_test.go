package operate

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestOperatorsMoveTheirNetworkToRulesVersion2(t *testing.T) {
	s, names := newSite(t), []string{"a", "b"}
	s.found("", names...)
	for _, name := range names {
		s.write(name+"/genesis.json", strings.Replace(s.read(name+"/genesis.json"), `"version": 2`, `"version": 1`, 1))
	}
	a, b := s.start("a"), s.start("b")
	s.awaitReady(names...)
	s.contains(s.run("status --dir @a"), "version 1", "allot upgrade approve --version 2")
	s.refused("can no longer switch", "upgrade approve --dir @a --version 2 --round 1")
	s.refused("and not 9", "upgrade approve --dir @a --version 9 --round 1000")
	s.refused("admin token", "upgrade approve --version 2 --round 1000 %s", s.client("a"))

	// With b away nothing moves, so the round is still to come. a's approval outlasts a restart.
	b.stop()
	round := s.status("a").Round + 4
	s.contains(s.run("upgrade approve --dir @a --version 2 --round %d", round), fmt.Sprint("switches to version 2 at round ", round))
	a.stop()
	a, b = s.start("a"), s.start("b")
	s.await("a", "to wait for b", func(status health.Status) bool { return status.Round == round && status.Overtime > 0 })
	s.run("upgrade approve --dir @b --version 2 --round %d", round)
	for _, name := range names {
		s.await(name, "to switch", func(status health.Status) bool { return status.Version == 2 && status.Final > round+8 })
		s.contains(s.run("upgrade status --dir @%s --json", name), `"version": 2`)
	}
	s.refused("version 2 already", "upgrade approve --dir @a --version 2 --round 1000")
	a.stop()
	b.stop()
	s.contains(s.run("verify --dir @b"), "The chain is valid")
}
