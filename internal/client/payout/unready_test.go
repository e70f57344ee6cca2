package payout

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/signer"
)

// runWithout is one life of a payer who finds some payees unready. This chain has no assets to find that of.
func (w *world) runWithout(life int64, isUnready func(base.Address) bool) error {
	w.life.Store(life)
	p, err := Open(w.dir, w.spec)
	if err != nil {
		return err
	}
	defer p.Close()
	if err := p.Check(w.t.Context(), w); err != nil {
		return err
	}
	p.leftOut = map[int]error{}
	for n, row := range p.rows {
		if !p.isPaid(n) && isUnready(row.Address) {
			p.leftOut[n] = errors.New("is frozen")
		}
	}
	return p.Run(w.t.Context(), w, signer.Local{Key: key}, func(int) {})
}

func TestRowsThatWereLeftOutArePaidOnceHoweverItIsKilled(t *testing.T) {
	for seed := range uint64(30) {
		random, w := rand.New(rand.NewPCG(seed, 1)), newWorld(t, 70)
		w.Leases = true
		w.onOffer = func([]byte) bool { return random.IntN(4) > 0 }
		for range 6 {
			unready := byte(random.Uint32())
			err := w.runWithout(random.Int64N(8), func(a base.Address) bool { return unready>>a[1]&1 == 1 })
			if err != nil && !errors.Is(err, errKilled) {
				t.Fatalf("seed %d: %v", seed, err)
			}
			if random.IntN(3) == 0 {
				w.LosePool()
			}
		}
		w.want(forever, "")
		w.wantPaid(1)
	}
}

func TestAFileCanBeCorrectedAtOnceAfterRowsWereLeftOut(t *testing.T) {
	w := newWorld(t, 20)
	w.Leases, w.spec.SkipPaid = true, true
	wrong := w.spec.Rows[0].Address
	if err := w.runWithout(forever, func(a base.Address) bool { return a == wrong }); err != nil {
		t.Fatal(err)
	}
	for i := range w.spec.Rows {
		if row := &w.spec.Rows[i]; row.Address == wrong {
			row.Address = base.Address{9}
		}
	}
	w.want(forever, "")
	w.wantPaid(1)
}
