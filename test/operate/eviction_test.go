package operate

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func (s site) awaitOut(node, voter string) health.Suspension {
	s.Helper()
	isVoter := func(v health.Suspension) bool { return v.Name == voter }
	status := s.await(node, "to do without "+voter, func(status health.Status) bool { return slices.ContainsFunc(status.Suspended, isVoter) })
	if voterIn(status, voter).Stake > 0 {
		s.Fatalf("%s is listed as suspended, and still votes", voter)
	}
	return status.Suspended[slices.IndexFunc(status.Suspended, isVoter)]
}

func TestASmallVoterWhoLeavesIsSuspendedUntilTheyReturn(t *testing.T) {
	s := newSite(t)
	s.write("alloc.csv", "address,amount\na,900000\nb,100000\n")
	s.found(brief+" --alloc @alloc.csv", "a", "b")
	s.startAll("a", "b")["b"].stop()
	if out := s.awaitOut("a", "b"); out.Evicted || out.Balance < 100_000*base.Coin {
		t.Fatalf("%+v", out)
	}
	s.refused("so the network would stop", "tx send @%s %s", s.draft("a", "a", base.Address{1}, 800_000*base.Coin), s.client("a"))
	s.start("b")
	s.awaitVote("a", "b")
	if status := s.status("a"); len(status.Suspended) != 0 {
		t.Errorf("still suspended: %+v", status.Suspended)
	}
}

func TestAVoterWhoIsGoneIsEvictedUntilTheyRegisterAgain(t *testing.T) {
	s := newSite(t)
	steps := s.runbook("A voter is gone")
	s.found(brief, operators...)
	s.startAll(operators...)["delta"].stop()
	// A vote counts as heard for 16 rounds. Until then delta seems silent only while a round happens to be late.
	s.awaitRounds("acme", 20)
	s.awaitWarning("acme", "One more failure would stall")
	for _, name := range []string{"acme", "bolt"} { // Each goes by the last vote that it has heard.
		s.awaitWarning(name, "will not be suspended")
	}
	s.contains(steps.step(1, "acme"), "`allot voting evict delta`")

	s.refused("add --yes", "voting evict delta --dir @acme")
	s.refused("own voter", "voting evict acme --dir @acme --yes")
	s.refused("is no voter", "voting evict %s --dir @acme --yes", base.Address{1})
	s.refused("0 accounts have that name", "voting evict elm --dir @acme --yes")
	s.refused("admin token", "voting evict delta --yes %s", s.client("acme"))
	s.contains(steps.step(3, "acme", "bolt"), "is silent", "Remains  cedar (33.3%)", "approved by 50% of the stake, and needs 69%")
	s.contains(s.run("voting evict delta --dir @bolt --withdraw"), "approved by 25%")
	s.contains(steps.step(3, "cedar"), "approved by 50%")
	s.contains(s.run("status --dir @cedar"), "Evicting delta is approved by 50%")
	s.contains(steps.step(3, "bolt"), "delta is evicted")
	s.refused("is evicted already", "voting evict delta --dir @bolt --withdraw")
	if out := s.awaitOut("acme", "delta"); !out.Evicted || out.Balance < 1_000_000*base.Coin {
		t.Fatalf("%+v", out)
	}

	s.startAll("delta")
	s.awaitRounds("acme", 12)
	if voterIn(s.status("acme"), "delta").Stake > 0 {
		t.Fatal("delta is back without registering")
	}
	s.importKey("delta")
	steps.step(5, "delta")
	s.awaitVote("acme", "delta")
}

func TestAStolenKeyAndItsApprovalsAreRemoved(t *testing.T) {
	s := newSite(t)
	steps := s.runbook("A voting key is stolen")
	s.write("alloc.csv", "address,amount\nacme,800000\ndelta,200000\n")
	s.found(brief+" --alloc @alloc.csv", "acme", "delta")
	s.startAll("acme", "delta") // The thief has delta's whole machine.
	s.run("upgrade approve --dir @delta --param min_fee=9000")
	s.run("voting evict acme --dir @delta --yes")
	s.awaitVote("acme", "delta")
	s.contains(steps.step(1, "acme"), "IS VOTING", "delta is evicted")
	s.awaitOut("acme", "delta")
	s.refused("has no say", "upgrade approve --dir @delta --param min_fee=9000")

	s.join("clean", "acme")
	s.startAll("clean")
	s.importKey("delta")
	steps.step(2, "clean")
	s.awaitVote("acme", "delta")
	if status := s.status("acme"); len(status.Changes)+len(status.Evictions) > 0 {
		t.Errorf("the thief still approves %+v and %+v", status.Changes, status.Evictions)
	}
}

func TestTenOperatorsLeaveOneByOneDownToThree(t *testing.T) {
	if os.Getenv("ALLOT_SOAK") == "" {
		t.Skip("this takes minutes: set ALLOT_SOAK=1")
	}
	s, payee := newSite(t), base.Address{1}
	var names []string
	for i := range 10 {
		names = append(names, fmt.Sprint("op", i))
	}
	s.found(brief, names...)
	nodes := s.startAll(names...)
	for left := 9; left >= 3; left-- {
		gone := names[left]
		nodes[gone].stop()
		s.pay("op0", "op0", payee, base.Coin)
		if left < 9 { // Only the first fits under the cap.
			s.awaitWarning("op0", "`allot voting evict "+gone+"`")
			for _, name := range names[:left] {
				s.run("voting evict %s --dir @%s --yes", gone, name)
			}
		}
		if out := s.awaitOut("op0", gone); out.Evicted != (left < 9) {
			t.Fatalf("%+v", out)
		}
		s.pay("op0", "op0", payee, base.Coin)
	}
	if status := s.awaitRounds("op2", 40); len(status.Voters) != 3 || len(status.Suspended) != 7 || s.balance("op2", payee) != 14*base.Coin {
		t.Errorf("the voters are %+v, and the suspended %+v", status.Voters, status.Suspended)
	}
}
