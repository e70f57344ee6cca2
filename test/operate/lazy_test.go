package operate

import (
	"os"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/duty"
	"github.com/allot-ledger/allot/internal/health"
)

// foundLazy starts a network of one busy voter and a lazy one, who has about one vote in a step of every so many.
func (s site) foundLazy(busyCoins, notice string) {
	s.write("alloc.csv", "address,amount\nbusy,"+busyCoins+"\nlazy,1\n")
	s.found("--alloc @alloc.csv --param idle_interval_ms=1 --notice "+notice, "busy", "lazy")
	s.start("busy")
	s.start("lazy", "--voting.lazy")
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
	s.foundLazy("10000000", "2000")
	s.await("lazy", "to follow", func(status health.Status) bool { return status.Final > 0 })
	list := decode[duty.List](s, s.run("duties --dir @lazy --rounds 2000 --json"))
	rests, away := 0, false
	for _, d := range slices.DeleteFunc(list.Duties, func(d duty.Duty) bool { return d.Round < list.First+20 }) {
		for s.status("busy").Final < d.Round {
			now := s.await("lazy", "to answer", func(health.Status) bool { return true })
			if resting(now) && !away {
				rests++
			}
			away = resting(now)
			s.awaitRounds("busy", 1)
		}
		// The busy voter is a quorum by himself, so what counts is that the lazy one was in the round.
		lazy := s.status("lazy")
		t.Logf("%+v: the lazy node is %s in round %d, and last voted in round %d", d, lazy.Condition, lazy.Round, voterIn(lazy, "lazy").LastHeard)
		if lazy.Round < d.Round || d.Step == base.StepFinal && lazy.Keys[0].NextRound+5 < d.Round {
			t.Errorf("it missed %+v", d)
		}
	}
	if t.Logf("%d rests", rests); rests == 0 {
		t.Error("it never rested")
	}
}
