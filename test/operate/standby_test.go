package operate

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/health"
)

// test/production and internal/sim/cluster have takeovers.
func TestAStandbyIsRegisteredAndRemovedAndNeverRests(t *testing.T) {
	s := newSite(t)
	s.found("--notice 300", "a")
	s.join("b", "a")
	s.start("a")
	plain := s.start("b")
	s.awaitReady("a", "b")
	s.refused("against its other node", "voting standby %s --dir @a -o @never.tx", addressOf("a"))
	s.refused("is no voter", "voting standby %s --dir @b -o @never.tx", addressOf("nobody"))
	s.run("voting standby %s --dir @b -o @standby.tx", addressOf("a"))
	s.contains(s.run("tx show @standby.tx"), "REGISTERS", "standby")
	s.signAndSend("standby.tx", "a", "a")
	status := s.awaitKeys("b", health.Standby)
	s.contains(strings.Join(status.Warnings, "\n"), "none is made without a")
	s.contains(s.run("status --dir @a"), "has a standby")

	plain.stop()
	lazy := s.start("b", "--voting.lazy")
	s.awaitReady("b")
	s.awaitRounds("b", 5)
	if strings.Contains(lazy.log.String(), "resting") {
		t.Fatal("the standby has rested")
	}

	s.run("voting standby %s --remove --dir @a -o @remove.tx", addressOf("a"))
	s.contains(s.run("tx show @remove.tx"), "is REMOVED")
	s.signAndSend("remove.tx", "a", "a")
	s.await("b", "to rest", func(status health.Status) bool { return status.Condition == health.Resting })
	if status := s.status("a"); status.Keys[0].State != health.Voting || voterIn(status, "a").Standby {
		t.Fatalf("after the removal: %+v", status)
	}
}

func TestANetworkOnRulesVersion2RefusesAStandby(t *testing.T) {
	s := newSite(t)
	s.foundOn(2, "", "a")
	s.start("a")
	s.refused("has no standbys", "voting standby %s --remove --dir @a -o @never.tx", addressOf("a"))
}
