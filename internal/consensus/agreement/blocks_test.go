package agreement_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// Without gates, more blocks can become final at once than the machine keeps.
// It must not ask the ledger for their seeds before they are committed.
func TestSeedsOutlastALongRunOfCommits(t *testing.T) {
	const rounds = agreement.History + 14
	p := testParams(genesis.Protocol2)
	p.Notice = agreement.History + 8
	h := newHost(p, rules.V1)
	if err := h.start(); err != nil {
		t.Fatal(err)
	}
	handle := func(e agreement.Event) {
		if err := h.replica.Handle(0, e); err != nil {
			t.Fatal(err)
		}
	}
	for tip := h.tip("G"); tip.Round < rounds; {
		tip = h.makeBlock(fmt.Sprint("A", tip.Round+1), tip, "bob", 1)
		step := base.Step(4)
		if tip.Round == rounds {
			step = base.StepFinal
		}
		chain := []block.Certified{{Header: tip.Header, Certificate: certificateFor(tip, step)}}
		handle(agreement.Received{From: peer("bob"), Message: agreement.Message{Chain: chain}})
		handle(agreement.Checked{Header: tip.Header, Valid: true})
	}
	if trace := h.trace.String(); h.committed.Round != rounds || strings.Contains(trace, "seed") {
		t.Errorf("round %d is committed, after:\n%s", h.committed.Round, trace)
	}
}
