package operate

import (
	"os"
	"os/exec"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// The archive has a node's genesis, store and consent, without its keys. The first release began the chain on rules
// version 1. The second switched it to version 2 in round 59, and restarted it in round 160. Never replace it.
func TestAChainWithAStoredSwitchAndRestartIsServedAndVerified(t *testing.T) {
	const lastRound, lastHash = 269, "WQMBWEU6755QTJETLB3KASLUO6HRKMWY2N5KWSRBNMGE2VFVOQKA"
	s := newSite(t)
	s.found("", "old")
	s.check(os.RemoveAll(s.path("old/keys")))
	if out, err := exec.Command("tar", "-xzf", "testdata/switched.tar.gz", "--no-same-owner", "-C", s.path("old")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	s.contains(s.run("verify --dir @old"), "269 rounds and 3 payments", lastHash)

	s.start("old")
	s.join("new", "old")
	joiner := s.start("new")
	s.awaitSummary("new", "--follow")
	s.run("restart --dir @new --without c,d --yes")
	status := s.await("new", "to catch up", func(status health.Status) bool { return status.Final == lastRound })
	if payee := s.voterNamed(status, "b"); status.FinalHash.String() != lastHash || s.balance("new", payee)/base.Coin != 1_000_023 {
		t.Errorf("its last block is %s, and the payee has %d", status.FinalHash, s.balance("new", payee))
	}
	joiner.stop()
	s.contains(s.run("verify --dir @new"), "Round 160 is the restart", lastHash)
}

func (s site) voterNamed(status health.Status, name string) base.Address {
	s.Helper()
	for _, v := range status.Voters {
		if v.Name == name {
			return v.Address
		}
	}
	s.Fatalf("%s is not among %+v", name, status.Voters)
	return base.Address{}
}
