package operate

import (
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// foundLazy starts a network of one busy voter and a lazy one, who holds one coin.
func (s site) foundLazy(busyCoins, notice string) (lazy process) {
	s.write("alloc.csv", "address,amount\nbusy,"+busyCoins+"\nlazy,1\n")
	s.found("--alloc @alloc.csv --param idle_interval_ms=1 --notice "+notice, "busy", "lazy")
	s.start("busy")
	return s.start("lazy", "--voting.lazy")
}

func resting(status health.Status) bool { return status.Condition == health.Resting }

func TestALazyNodeDisconnectsReturnsAndErasesWhatItSkipped(t *testing.T) {
	s := newSite(t)
	s.foundLazy("10000000000000", "255") // No duty comes, so the notice sets the length of a rest.
	left := s.await("lazy", "to rest", resting)
	s.await("busy", "to be alone", func(status health.Status) bool { return status.Peers == 0 })
	missed := s.awaitRounds("busy", 2).Final
	s.await("lazy", "to return and erase", func(status health.Status) bool { return status.Keys[0].NextRound > missed })
	if again := s.await("lazy", "to rest again", resting); again.Final <= left.Final {
		t.Fatalf("it rests at round %d, as it did at first", again.Final)
	}
	if list := decode[duty.List](s, s.run("duties --dir @busy --rounds 3 --json")); len(list.Duties) != 3*9 || list.Known != list.First+255 {
		t.Fatalf("a voter with all the stake has the duties %+v", list)
	}
}

// Rounds come at most ten a second and a rest needs a gap of 250, so this takes minutes.
func TestALazyNodeIsThereForEveryDuty(t *testing.T) {
	if os.Getenv("ALLOT_SOAK") == "" {
		t.Skip("set ALLOT_SOAK=1")
	}
	s := newSite(t)
	lazy := s.foundLazy("10000000", "2000")
	list := decode[duty.List](s, s.run("duties --dir @lazy --rounds 2000 --json"))
	for _, d := range list.Duties {
		if d.Round < s.status("busy").Final+20 {
			continue
		}
		for s.status("busy").Final < d.Round-10 {
			s.awaitRounds("busy", 1)
		}
		before := s.status("lazy")
		after := s.await("busy", "to pass the duty", func(status health.Status) bool { return status.Final > d.Round+2 })
		// The busy voter is a quorum alone and waits for nobody, so a slow vote is no fault.
		t.Logf("round %d step %s: ten rounds before, it was in round %d; its vote of round %d was heard", d.Round, d.Step, before.Round, voterIn(after, "lazy").LastHeard)
		if resting(before) || before.Peers == 0 || before.Round+30 < d.Round {
			t.Errorf("it was not there: %s", before.Summary)
		}
	}
	rests := strings.Count(lazy.log.String(), "msg=resting")
	t.Logf("%d rests", rests)
	if rests == 0 {
		t.Error("it never rested")
	}
}
