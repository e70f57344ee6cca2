package agreement_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// coveredRun returns headers after the genesis, of which only the last has a certificate.
func coveredRun(h *host, name string, rounds int, step base.Step) (chain []block.Certified) {
	tip := h.tip("G")
	for i := range rounds {
		tip = h.makeBlock(fmt.Sprint(name, i+1), tip, "bob", 1)
		chain = append(chain, block.Certified{Header: tip.Header})
	}
	chain[rounds-1].Certificate = certificateFor(tip, step)
	return chain
}

// certificateFor returns the other users' votes for a proposed block.
func certificateFor(tip *block.Tip, step base.Step) (votes block.Certificate) {
	ballot := block.Ballot{Slot: base.Slot{Round: tip.Round, Step: step}, Prev: tip.Prev, Value: tip.Hash}
	for _, voter := range users[1:] {
		votes = append(votes, &block.Vote{Ballot: ballot, Voter: address(voter)})
	}
	return votes
}

func TestACoveredRunIsTakenWholeOrNotAtAll(t *testing.T) {
	type run = []block.Certified
	const gate = 8
	good := func(h *host) run { return coveredRun(h, "A", gate, base.StepFinal) }
	spoilt := func(spoil func(*host, run, *block.Certified)) func(*host) run {
		return func(h *host) run {
			chain := good(h)
			spoil(h, chain, &chain[gate-1])
			return chain
		}
	}
	for name, c := range map[string]struct {
		version rules.Version
		chain   func(*host) run
		cause   string
	}{
		"genuine":           {rules.V2, good, ""},
		"rules version 1":   {rules.V1, good, "round 1: the block has no certificate"},
		"no certificate":    {rules.V2, func(h *host) run { return good(h)[:gate-1] }, "no final certificate"},
		"one that is weak":  {rules.V2, func(h *host) run { return coveredRun(h, "A", gate, 4) }, "no final certificate"},
		"past a gate":       {rules.V2, func(h *host) run { return coveredRun(h, "A", gate+1, base.StepFinal) }, "round 8: the block has no certificate"},
		"a header left out": {rules.V2, func(h *host) run { return slices.Delete(good(h), 3, 4) }, "does not follow"},
		"a header altered":  {rules.V2, spoilt(func(_ *host, r run, _ *block.Certified) { r[3].PaysetRoot[0]++ }), "does not follow"},
		"a switch":          {rules.V1, spoilt(func(h *host, r run, _ *block.Certified) { r[0].Header = h.tip("G").Switch() }), "round 1: the block has no certificate"},
		"too few votes":     {rules.V2, spoilt(func(_ *host, _ run, last *block.Certified) { last.Certificate = last.Certificate[1:] }), "the certificate weighs"},
		"a forged vote":     {rules.V2, spoilt(func(_ *host, _ run, last *block.Certified) { last.Certificate[1].Signature = []byte(forged) }), "an invalid vote"},
		"another's votes": {rules.V2, spoilt(func(h *host, _ run, last *block.Certified) {
			last.Certificate = coveredRun(h, "B", gate, base.StepFinal)[gate-1].Certificate
		}), "holds a vote"},
	} {
		t.Run(name, func(t *testing.T) {
			p := testParams(genesis.Protocol2)
			p.Lookback, p.Notice = gate, 0
			h := newHost(p, c.version)
			if err := h.start(); err != nil {
				t.Fatal(err)
			}
			if err := h.replica.Handle(0, agreement.Received{From: peer("bob"), Message: agreement.Message{Chain: c.chain(h)}}); err != nil {
				t.Fatal(err)
			}
			var want base.Round
			if c.cause == "" {
				want = gate
			}
			status, trace := h.replica.Status(), h.trace.String()
			if status.Head.Round != want || status.Final != want || strings.Contains(trace, "reject bob") != (want == 0) || !strings.Contains(trace, c.cause) {
				t.Errorf("the head is %d and round %d is final, want %d and %q in:\n%s", status.Head.Round, status.Final, want, c.cause, trace)
			}
		})
	}
}
