package node

import (
	"fmt"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/lotteries"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestANodeThatLacksAFinalBlockStallsAndSaysWhatARestartDrops(t *testing.T) {
	for _, lookback := range []base.Round{70, 1} {
		t.Run(fmt.Sprint("lookback=", lookback), func(t *testing.T) {
			f := foundNetwork(t, 0, 2, func(p *genesis.Params) {
				p.Lookback, p.VoteDelay, p.BlockDelay, p.CredentialWait, p.IdleInterval = lookback, 20, 100, 40, 50
			})
			f.genesis.Alloc[0].Amount = ledgertest.Funds / 10
			own, gone := f.enrol(0), f.enrol(1)
			n := f.open(f.install(own), f.settings())
			other, err := keyring.OpenDir(keyring.OS, gone.Keys(), n.ledger.GenesisHash())
			f.must(err)
			defer other.Close()
			first := n.ledger.Final().Tip()
			lottery := lotteries.New(n.ledger, sig.Fastest).Lottery(1, first.Hash, first.Seed)
			p, _, err := other.Propose(lottery, first, func(h *block.Header) { h.PaysetRoot = base.Digest{1} })
			f.must(err)
			votes, _, err := other.Sign(lottery, block.Ballot{Slot: base.Slot{Round: 1, Step: base.StepFinal}, Prev: first.Hash, Value: p.Hash()})
			f.must(err)
			f.must(n.Start())
			n.voter.Deliver(1, []block.Certified{{Header: p.Header, Certificate: votes}})
			f.eventually("the node says that it has stalled", func() bool { return n.Status().Condition == health.Stalled })

			plan, err := n.restarts.Plan(t.Context(), []base.Address{f.genesis.Alloc[1].Address})
			f.must(err)
			if err := n.restarts.Consent(plan, false); err == nil {
				t.Fatal("it restarts without the final block")
			}
			f.must(n.restarts.Consent(plan, true))
			f.awaitRound(n, plan.Round+f.genesis.Params.RestartRounds()+2)
		})
	}
}
