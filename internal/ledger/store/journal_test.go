package store

import (
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

func TestTheJournalKeepsWhatWasSyncedAndStaysSmall(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	disk := vfs.NewCrashableMem()
	s, err := Open("chain", Options{FS: disk})
	must(err)
	defer s.Close()
	j := s.Journal()
	cast := func(r base.Round, step base.Step) {
		b := block.Ballot{Slot: base.Slot{Round: r, Step: step}, Value: base.Digest{1}}
		must(j.SaveBallot(b, []*block.Vote{{Ballot: b}}))
	}
	cast(1, 2)
	for _, h := range []block.Header{{Version: 1, Round: 2}, {Version: 1, Round: 1}, {Version: 1, Round: 2, Time: 1}} {
		must(j.SaveCertified(block.Certified{Header: h}))
	}
	cast(2, base.StepFinal)
	for step := base.Step(2); step <= 100; step++ {
		cast(3, step)
		must(j.Sync())
	}
	cast(3, 101)

	after, err := Open("chain", Options{FS: disk.CrashClone(vfs.CrashCloneCfg{})})
	must(err)
	defer after.Close()
	chain, last, votes, err := after.Journal().Load(1)
	must(err)
	if len(chain) != 2 || chain[0].Round != 2 || last.Slot != (base.Slot{Round: 3, Step: 100}) {
		t.Errorf("loaded %d headers and the ballot of %s", len(chain), last.Slot)
	}
	if len(votes) != journalSteps+2 || votes[0].Step != base.StepFinal || votes[1].Step != 100-journalSteps {
		t.Errorf("loaded %d votes, from %s", len(votes), votes[0].Slot)
	}
}
