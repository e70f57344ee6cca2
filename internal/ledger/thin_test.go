package ledger_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

func TestAGatesCertificateReplacesThoseBeforeIt(t *testing.T) {
	overtime := base.OvertimeStep(1, base.Finalize)
	for name, run := range map[string]struct {
		version        int
		switchAt, last base.Round
		gates          base.Step
		want           string
	}{
		"version 1":                   {1, 0, 10, base.StepFinal, "[1 2 3 4 5 6 7 8 9 10]"},
		"version 2":                   {2, 0, 10, base.StepFinal, "[8 9 10]"},
		"version 2, overtime":         {2, 0, 10, overtime, "[8 9 10]"},
		"after a switch":              {1, 3, 17, base.StepFinal, "[1 2 3 8 16 17]"},
		"after a switch, in overtime": {1, 3, 17, overtime, "[1 2 3 4 5 6 7 8 16 17]"},
	} {
		c, _ := votersChain(t, run.version)
		for r := base.Round(1); r <= run.last; r++ {
			k, step := c.Block(c.Ledger.Final()), base.StepFinal
			if r == run.switchAt {
				k, step = &block.Block{Header: c.Ledger.Final().Tip().Switch()}, overtime
			} else if r%8 == 0 {
				step = run.gates
			}
			ballot := block.Ballot{Slot: base.Slot{Round: r, Step: step}, Prev: base.Digest{1}, Value: base.Digest{1}}
			final := block.Certificate{{Ballot: ballot}}
			_, err := c.Ledger.Apply(k)
			if err = errors.Join(err, c.Store.SaveBlock(k), c.Ledger.Commit(k.Hash(), final)); err != nil {
				t.Fatal(err)
			}
		}
		c.Reopen()
		var proven []base.Round
		for r := base.Round(1); r <= run.last; r++ {
			certified, err := c.Store.Certified(r)
			k, blockErr := c.Store.FinalBlock(r)
			if err = errors.Join(err, blockErr); err != nil || k.Header != certified.Header {
				t.Fatalf("%s: block %d: %v", name, r, err)
			}
			if len(certified.Certificate) > 0 {
				proven = append(proven, r)
			}
		}
		if fmt.Sprint(proven) != run.want {
			t.Errorf("%s: the certificates of %d are kept, want %s", name, proven, run.want)
		}
	}
}
