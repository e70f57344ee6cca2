package operate

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// foundOn founds a network with an earlier version of the genesis, and so of the rules.
func (s site) foundOn(version int, flags string, names ...string) {
	s.found(flags, names...)
	for _, name := range names {
		file := name + "/genesis.json"
		s.write(file, strings.Replace(s.read(file), fmt.Sprintf(`"version": %d`, genesis.Version), fmt.Sprintf(`"version": %d`, version), 1))
	}
}

func TestVotersMoveOnFromRulesVersion1ByARestart(t *testing.T) {
	s := newSite(t)
	s.foundOn(1, "", "a", "b")
	nodes := map[string]process{"a": s.start("a"), "b": s.start("b")}
	s.awaitCondition(health.Stalled, "a", "b")
	s.contains(s.run("status --dir @a"), "Stopped after round 0", "have every voter run `allot restart`, with nobody left out")
	s.refused("`allot restart`", "upgrade approve --dir @a --version 2")
	s.refused("has no evictions", "voting evict b --dir @a --yes")
	s.contains(s.run("restart --dir @a --yes"), "version 3", "got the same hash: b.")
	s.contains(s.run("restart --dir @b --yes"), "The network has restarted")
	s.pay("a", "a", base.Address{1}, base.Coin)
	if status := s.status("a"); status.Version != rules.Latest || len(status.Voters) != 2 || len(status.Warnings) > 0 {
		t.Errorf("%+v", status)
	}
	stopAll(nodes, "a", "b")
	s.contains(s.run("verify --dir @b"), "The chain is valid")
}

func TestNodesApproveRulesVersion3UnlessAnOperatorWithdraws(t *testing.T) {
	s := newSite(t)
	s.foundOn(2, "--param upgrade_rounds=80", "a", "b")
	nodes := s.startAll("a", "b")
	s.contains(s.run("status --dir @a"), "reverse a final block")
	s.await("b", "to have a quorum for version 3", func(status health.Status) bool { return len(status.Changes) == 1 && status.Changes[0].Round > 0 })
	s.contains(s.run("upgrade withdraw --dir @b"), "version=3 is approved by 50% of the stake")
	nodes["b"].stop()
	nodes["b"] = s.startAll("b")["b"]
	if status := s.awaitRounds("b", 12); len(status.Changes) != 1 || status.Changes[0].Share > 0.51 {
		t.Fatalf("after a new start the changes are %+v", status.Changes)
	}
	s.refused("could not be undone", "upgrade approve --dir @b --param upgrade_rounds=10000000 --param round_spacing_ms=60000")

	s.contains(s.run("upgrade approve --dir @b --version 3"), "in force from round")
	s.await("a", "to reach version 3", func(status health.Status) bool { return status.Version == rules.V3 })
	s.pay("a", "a", base.Address{1}, base.Coin)
	s.awaitRounds("a", 10)
	s.join("new", "a")
	nodes["new"] = s.startAll("new")["new"]
	if status := s.status("new"); status.Version != rules.V3 || len(status.Warnings) > 0 || s.balance("new", base.Address{1}) != base.Coin {
		t.Errorf("%+v", status)
	}
	nodes["new"].stop()
	s.contains(s.run("verify --dir @new"), "The chain is valid")
}
