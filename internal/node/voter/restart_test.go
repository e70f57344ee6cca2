package voter_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/lotteries"
	"github.com/allot-ledger/allot/internal/node/nodetest"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/node/voter"
)

func (n *rig) signRestart(r *block.Restart, giveUp bool) (signed *block.Restart, err error) {
	record, err := restart.Load(n.dir)
	n.must(err)
	restarts := restart.New(restart.Config{Ledger: n.Ledger, Voter: n.Voter, Record: record})
	err = n.InTurn(func(turn *voter.Turn) (err error) {
		signed, err = restarts.Sign(turn, r, giveUp)
		return err
	})
	return signed, err
}

func TestAVoterSignsNoRestartThatDropsItsHead(t *testing.T) {
	n := newRig(t, 70)
	head, err := n.Ledger.Apply(block.New(n.Ledger.Final().Tip().Empty(), nil))
	n.must(err)
	n.Do(agreement.Head{Tip: head.Tip()})
	r, err := n.signRestart(block.NewRestart(n.Ledger.Final().Tip(), n.stay, nil), false)
	if !strings.Contains(fmt.Sprint(err), "may be confirmed") || r.IsComplete() || n.Keys()[0].Pledged != 0 {
		t.Fatalf("it has %d signatures: %v", len(r.Signatures), err)
	}
	r, err = n.signRestart(block.NewRestart(head.Tip(), n.stay, nil), false)
	n.must(err)
	if !r.IsComplete() {
		t.Fatal("it does not sign the one that keeps its head")
	}
}

// certifyUnseen shows the voter a certificate of block 1, whose transactions nobody supplies.
// Its keys then pass the final vote.
func (n *rig) certifyUnseen() {
	quorum := n.Ring()
	first := n.Ledger.Final().Tip()
	lottery := lotteries.New(n.Ledger, sig.Fastest).Lottery(1, first.Hash, first.Seed)
	p, _, err := quorum.Propose(lottery, first, func(h *block.Header) { h.PaysetRoot = base.Digest{1} })
	n.must(err)
	ballot := block.Ballot{Slot: base.Slot{Round: 1, Step: 4}, Prev: first.Hash, Value: p.Hash()}
	votes, _, err := quorum.Sign(lottery, ballot)
	n.must(err)
	chain := []block.Certified{{Header: p.Header, Certificate: votes}}
	n.Handle(agreement.Received{From: 1, Message: agreement.Message{Chain: chain}})
	if next := n.Ring().Next(); !(base.Slot{Round: 1, Step: base.StepFinal}).Before(next) {
		n.t.Fatalf("its keys are at %s: %v", next, context.Cause(n.ctx))
	}
}

func TestAVoterSignsNoRestartThatDropsABlockWhichItLacks(t *testing.T) {
	for name, c := range map[string]struct {
		lookback  base.Round
		storeLost bool
	}{"without its payments": {70, false}, "at a gate": {1, false}, "with a lost store": {70, true}} {
		t.Run(name, func(t *testing.T) {
			n := newRig(t, c.lookback)
			n.must(n.TendKeys())
			n.certifyUnseen()
			if c.storeLost {
				n.Chain = ledgertest.New(t, n.Ledger.Genesis())
				n.reopen()
			}
			first := n.Ledger.Final().Tip()
			r, err := n.signRestart(block.NewRestart(first, n.stay, nil), false)
			if !strings.Contains(fmt.Sprint(err), "may be confirmed") || r.IsComplete() || n.Keys()[0].Pledged != 0 {
				t.Fatalf("it has %d signatures: %v", len(r.Signatures), err)
			}

			// If nobody has the block, the way out that the error names must work.
			n.must(os.RemoveAll(n.dir.Keys()))
			n.reopen()
			key, err := keyring.Prepare(keyring.OS, n.dir.Keys(), n.Ledger.GenesisHash(), n.stay[0],
				0, genesis.LastRound)
			n.must(err)
			n.must(errors.Join(n.Ring().Add(key), n.Ring().Erase(base.EndOf(1)), n.TendKeys()))
			registration := nodetest.Registration(t, n.Ledger, key.Public())
			r, err = n.signRestart(block.NewRestart(first, n.stay, block.Payset{registration}), true)
			n.must(err)
			if !r.IsComplete() {
				t.Fatal("a new key does not sign either")
			}
		})
	}
}
