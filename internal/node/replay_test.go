package node

import (
	"errors"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// overtime adds a block without payments, with a certificate of overtime.
func (o *forger) overtime(h block.Header, phase base.Phase) {
	draws, hash := newLotteries(o.Ledger, sig.Fastest), h.Hash()
	lottery := draws.Lottery(h.Round, h.Prev, draws.Seed(o.genesis.Params.SeedRound(h.Round)))
	votes, _, err := o.ring.Sign(lottery, block.Ballot{Slot: base.Slot{Round: h.Round, Step: base.OvertimeStep(1, phase)}, Prev: hash, Value: hash})
	o.must(err)
	_, err = o.Ledger.Apply(block.New(h, nil))
	o.must(errors.Join(err, o.Ledger.Commit(hash, votes)))
}

// A node may miss the last votes on the switch, and commit it with its lock. The blocks
// that weigh the next rounds are then final only through certificates that a gate would replace.
func TestAStoreProvesItsChainWithOnlyALockOnTheSwitch(t *testing.T) {
	const gate = 2 * forgedLookback
	for _, phase := range []base.Phase{base.Finalize, base.Lock} {
		o := forgedNetwork(t, 1).newForger()
		o.commitThrough(2, base.StepFinal)
		o.commitThrough(4, 4)
		o.overtime(o.Ledger.Final().Tip().Switch(), phase)
		o.commitThrough(gate, base.StepFinal)

		r, err := newReplay(o.genesis)
		o.must(err)
		t.Cleanup(r.close)
		for r.Rounds < gate {
			o.must(r.stored(o.Store))
		}
		if r.Final != gate {
			t.Errorf("with votes to %s the switch: %v", phase, r.unfounded)
		}
	}
}
