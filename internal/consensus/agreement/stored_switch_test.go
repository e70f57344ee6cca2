package agreement_test

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

func TestProgressAcrossAChangeOfRules(t *testing.T) {
	// round is a block, and what the chain proves once it is added.
	type round struct {
		version rules.Version
		step    base.Step
		final   base.Round
		opens   bool
	}
	lock, finalize := base.OvertimeStep(1, base.Lock), base.OvertimeStep(1, base.Finalize)
	for name, c := range map[string]struct {
		first  rules.Version
		rounds []round
	}{
		"no gates, and k blocks undecided": {rules.V1, []round{
			{version: rules.V1, step: 4, opens: true},
			{version: rules.V1, step: 4},
		}},
		"a switch after k blocks undecided": {rules.V1, []round{
			{version: rules.V1, step: 4, opens: true},
			{version: rules.V1, step: finalize, opens: true},
			{version: rules.V2, step: finalize, opens: true},
			{version: rules.V2, step: finalize, opens: true},
			{version: rules.V2, step: finalize, opens: true},
			{version: rules.V2, step: finalize, final: 6, opens: true},
		}},
		"a switch with only a lock": {rules.V1, []round{
			{version: rules.V2, step: lock, opens: true},
			{version: rules.V2, step: base.StepFinal, final: 2, opens: true},
		}},
		"a version that the voters chose": {rules.V2, []round{
			{version: rules.V3, step: 4, opens: true},
			{version: rules.V3, step: finalize, final: 2, opens: true},
			{version: rules.V3, step: 4, final: 2, opens: true},
			{version: rules.V3, step: 4, final: 2},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			p := testParams(genesis.Protocol2)
			p.Lookback, p.Notice = 2, 0
			proven, parent := agreement.ProgressFrom(0), block.Header{Version: c.first}
			for _, want := range c.rounds {
				h := block.Header{Version: want.version, Round: parent.Round + 1}
				vote := &block.Vote{Ballot: block.Ballot{Slot: base.Slot{Round: h.Round, Step: want.step}}}
				proven.Add(p, &parent, &block.Certified{Header: h, Certificate: block.Certificate{vote}})
				if opens := proven.Opens(p, &h); proven.Final != want.final || opens != want.opens {
					t.Errorf("after round %d, %d is final and opens is %t; want %+v", h.Round, proven.Final, opens, want)
				}
				parent = h
			}
		})
	}
}
