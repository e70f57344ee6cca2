package operate

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestAKeyIsRotatedWithoutMissingARound(t *testing.T) {
	s := newSite(t)
	s.found("", "a", "b") // Every block needs both.
	a := s.start("a")
	s.start("b")
	s.awaitReady("a", "b")
	old := s.status("a").Keys[0]
	s.refused("admin token", "voting rotate %s -o @never.tx", s.client("a"))
	s.refused("a key must last from 17", "voting rotate --dir @a --rounds 16 -o @never.tx")
	s.run("voting rotate --dir @a -o @mislaid.tx")
	s.run("voting rotate --dir @a -o @rotate.tx")
	s.awaitRounds("a", 10)
	s.awaitKeys("a", health.Voting, health.Unregistered)
	s.signAndSend("rotate.tx", "b", "a")
	if now := s.awaitKeys("a", health.Voting).Keys[0]; now.Public == old.Public {
		t.Fatal("the old key is the one that stayed")
	}
	if left, _ := filepath.Glob(s.path("a/keys/*")); len(left) != 2 {
		t.Fatalf("the folder holds %v, not one key and its anchor", left)
	}
	a.stop()
	s.start("a")
	s.awaitRounds("a", 3)
	s.awaitKeys("a", health.Voting)
}

func TestAnAccountMovesToAnotherNodeAndThenGoesOffline(t *testing.T) {
	s := newSite(t)
	s.write("alloc.csv", "address,amount\nbig,9000\nsmall,1000\n")
	s.found("--alloc @alloc.csv", "big", "small")
	s.join("new", "big")
	s.start("big")
	s.start("small")
	s.start("new")
	s.awaitReady("big", "small", "new")
	s.run("voting register %s --dir @new -o @move.tx", addressOf("small"))
	s.signAndSend("move.tx", "big", "small")
	s.awaitKeys("small") // Not stopped: the votes that it now sees are by another key.
	s.awaitKeys("new", health.Voting)
	s.run("voting offline --dir @new -o @offline.tx")
	s.signAndSend("offline.tx", "big", "small")
	if status := s.awaitKeys("new"); len(status.Voters) != 1 {
		t.Fatalf("the voters are %v", status.Voters)
	}
	s.refused("the only voter", "voting offline --dir @big -o @never.tx")
}

// restore replaces a node's folder with a plain copy of a backup.
func (s site) restore(node, backup string) {
	s.check(os.RemoveAll(s.path(node)))
	s.check(os.CopyFS(s.path(node), os.DirFS(s.path(backup))))
}

func TestARestoredNodeSignsNothingUntilTheNetworkHasMovedOn(t *testing.T) {
	s := newSite(t)
	s.write("alloc.csv", "address,amount\nbig,7000\nsmall,3000\n")
	s.found("--alloc @alloc.csv", "big", "small")
	s.check(os.CopyFS(s.path("backup"), os.DirFS(s.path("small"))))
	big, small := s.start("big"), s.start("small")
	s.awaitReady("big", "small")
	small.stop()
	small = s.start("small")
	s.awaitKeys("small", health.Voting) // A restart is no restore.
	s.awaitRounds("small", 5)
	small.stop()
	big.stop()

	// Alone, it is back in round 1, in which it has voted before. It would count any vote of its own.
	s.restore("small", "backup")
	for range 2 {
		small = s.start("small", "--voting.hold_seconds 2")
		alone := s.await("small", "to time out of step 2", func(status health.Status) bool { return status.Step > 2 })
		if alone.Keys[0].State != health.Held || voterIn(alone, "small").LastHeard != 0 {
			t.Fatalf("the restored node voted: %+v", alone)
		}
		s.contains(s.run("status --dir @small"), "is a copy, so it is held", "no peers", "chmod 600")
		small.stop()
	}
	s.start("small", "--voting.hold_seconds 2")
	s.start("big")
	s.awaitKeys("small", health.Voting)
	s.awaitVote("small", "small")
}

func TestAKeyInUseOnAnotherMachineStopsForGood(t *testing.T) {
	s := newSite(t)
	s.found("", "a", "b") // Every certificate holds a vote of each.
	s.join("twin", "a")
	s.check(os.CopyFS(s.path("twin/keys"), os.DirFS(s.path("b/keys"))))
	s.start("a")
	b := s.start("b")
	s.awaitReady("a", "b")
	twin := s.start("twin", "--voting.hold_seconds 2")
	s.awaitKeys("twin", health.Stopped)
	s.contains(twin.log.String(), "level=ERROR", "another machine voted with it")
	twin.stop()
	s.start("twin")
	s.contains(s.run("status --dir @twin"), "is STOPPED")
	s.awaitKeys("b", health.Voting) // The copy never voted, so the original saw nothing.

	s.awaitReady("twin")
	b.stop()
	s.await("twin", "to stall", func(status health.Status) bool { return status.Condition == health.Stalled })
	s.run("voting resume --dir @twin")
	s.awaitKeys("twin", health.Held)
	s.run("voting resume --now --dir @twin")
	s.awaitRounds("a", 3)

	// The original now sees votes in certificates that it has not cast.
	s.start("b")
	s.awaitKeys("b", health.Stopped)
}
