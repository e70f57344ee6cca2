package audit

import (
	"errors"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/follow"
	"github.com/allot-ledger/allot/internal/node/nodetest"
)

func TestARivalBranchWithoutAValidFinalCertificateRaisesNoAlarm(t *testing.T) {
	for name, c := range map[string]struct {
		extend func(*nodetest.Forger)
		forged bool
	}{
		"certified only": {func(o *nodetest.Forger) { o.CertifyThrough(9+3*nodetest.Lookback, 4) }, false},
		"a switch that lost": {func(o *nodetest.Forger) {
			o.Overtime(o.Ledger.Final().Tip().Switch(), base.Finalize)
			o.Overtime(o.Ledger.Final().Tip().Empty(), base.Finalize)
		}, false},
		"final without votes": {func(o *nodetest.Forger) { o.Commit() }, true},
	} {
		t.Run(name, func(t *testing.T) {
			f := nodetest.NewNetwork(t, 1)
			x, y := f.ForkAt(9, 4)
			x.CertifyThrough(60, base.StepFinal)
			c.extend(y)
			conflict, err := (&Auditor{Ledger: x.Ledger}).judge(t.Context(), 9, follow.FromStore(y.Store))
			if conflict != nil || errors.Is(err, follow.ErrForged) != c.forged {
				t.Errorf("the verdict is %v, %v", conflict, err)
			}
		})
	}
}

// The peer may have dropped its branch since the fork was found. What it serves then is this node's own chain.
func TestAPeerThatHasComeOverRaisesNoAlarm(t *testing.T) {
	x := nodetest.NewNetwork(t, genesis.Version).NewForger()
	x.CertifyThrough(12, base.StepFinal)
	if conflict, err := (&Auditor{Ledger: x.Ledger}).judge(t.Context(), 9, follow.FromStore(x.Store)); !errors.Is(err, errSameBranch) {
		t.Errorf("the verdict is %v, %v", conflict, err)
	}
}

// A node may miss the last votes on the switch, and commit it with its lock. The blocks
// that weigh the next rounds are then final only through certificates that a gate would replace.
func TestAStoreProvesItsChainWithOnlyALockOnTheSwitch(t *testing.T) {
	const gate = 2 * nodetest.Lookback
	for _, phase := range []base.Phase{base.Finalize, base.Lock} {
		f := nodetest.NewNetwork(t, 1)
		o := f.NewForger()
		o.CertifyThrough(2, base.StepFinal)
		o.CertifyThrough(4, 4)
		o.Overtime(o.Ledger.Final().Tip().Switch(), phase)
		o.CertifyThrough(gate, base.StepFinal)

		replayed, err := newScratch(f.Genesis, sig.Fastest)
		f.Must(err)
		t.Cleanup(replayed.discard)
		r, err := replayed.replay(t.Context(), o.Store, gate, func(_, _ base.Round) {})
		f.Must(err)
		if r.Final != gate {
			t.Errorf("with votes to %s the switch: %v", phase, r.unfounded)
		}
	}
}
