package audit

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/follow"
	"github.com/allot-ledger/allot/internal/node/nodetest"
)

// Honest chains of many shapes are verified, rebuilt from a real server in random stages, and found to be rivals.
func TestHonestChainsOfEveryShapeAreFollowed(t *testing.T) {
	for _, version := range []int{1, genesis.Version} {
		for _, lookback := range []base.Round{1, 4, 40} {
			for _, notice := range []base.Round{0, 3} {
				t.Run(fmt.Sprint(version, lookback, notice), func(t *testing.T) {
					random := rand.New(rand.NewPCG(uint64(lookback), uint64(notice)))
					f := nodetest.NewNetwork(t, version)
					p := &f.Genesis.Params
					p.Lookback, p.Notice, p.CheckpointInterval = lookback, notice, 1000
					x, y, payer := f.NewForger(), f.NewForger(), ledgertest.NewUser(1)
					grow := func(o *nodetest.Forger, rounds int) {
						for i, final := 0, o.Ledger.Final().Round(); i < rounds; i++ {
							tip, step := o.Ledger.Final().Tip(), base.Step(4)
							if r := tip.Round + 1; p.IsGate(tip.Version, r) || p.StakeRound(r+1) > final ||
								random.IntN(6) == 0 || i == rounds-1 {
								step, final = base.StepFinal, r
							}
							if random.IntN(3) == 0 {
								o.Certify(step, o.Pay(payer, payer.Address, 0))
							} else {
								o.Certify(step)
							}
						}
					}
					x.CertifyThrough(5, base.StepFinal)
					y.CertifyThrough(5, base.StepFinal)
					x.MoveKeys(base.StepFinal, 2)
					y.MoveKeys(base.StepFinal, 3)
					grow(x, 70)
					grow(y, 70)
					rival := follow.FromPeer(nodetest.PeerWith(y.Ledger), 1, follow.NoRestart)
					if conflict, err := (&Auditor{Ledger: x.Ledger}).judge(t.Context(), 5, rival); conflict == nil {
						t.Errorf("no conflict: %v", err)
					}
					x.Certify(4)
					r := block.NewRestart(x.Ledger.Final().Tip(), []base.Address{f.Genesis.Alloc[0].Address}, nil)
					signer := x.Ring.Keys()[0] // Where there are notices, a new key does not count until it has sent one.
					if version == 1 {
						signer = x.Ring.Keys()[1]
					}
					r, err := x.Ring.SignRestart(signer, r, block.Remembers)
					f.Must(err)
					f.Must(x.Ledger.CommitRestart(r))
					f.Must(x.Ledger.Resume())
					for _, k := range x.Ring.Keys() {
						f.Must(k.Restarted(x.Ledger.Final().Round()))
					}
					grow(x, 40)
					last := x.Ledger.Final().Round()

					replayed, err := newScratch(f.Genesis, sig.Fastest)
					f.Must(err)
					defer replayed.discard()
					v, err := replayed.replay(t.Context(), x.Store, last, func(_, _ base.Round) {})
					if err != nil || v.Final != last || v.unfounded != 0 || len(v.Restarts) != 1 {
						t.Errorf("verify: %+v, %v", v, err)
					}
					l := ledgertest.New(t, f.Genesis).Ledger
					for tries := 0; l.Final().Round() < last; tries++ {
						source := follow.FromPeer(nodetest.PeerWith(x.Ledger), 1, func(*block.Restart) bool { return true })
						follower := follow.New(l, sig.Fastest, source, follow.Final)
						for range random.IntN(60) {
							if err = follower.Advance(t.Context()); err != nil {
								break
							}
						}
						if err != nil && !errors.Is(err, io.EOF) || tries > 200 {
							t.Fatalf("repair at round %d of %d: %v", l.Final().Round(), last, err)
						}
					}
				})
			}
		}
	}
}
