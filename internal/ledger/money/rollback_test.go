package money

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

// emptySource has no account and no record.
type emptySource struct{ Source }

func (emptySource) Account(base.Address) (Account, error) { return Account{}, nil }
func (emptySource) Record(Key) ([]byte, error)            { return nil, nil }

func TestSavepointsNestWhileTheTableGrows(t *testing.T) {
	e := &Evaluator{source: emptySource{}, delta: newDelta(1, Totals{}, &Agenda{})}
	// Level n gives 40n accounts and as many records the value n.
	var points []savepoint
	for level := 1; level <= 4; level++ {
		points = append(points, e.save())
		for i := range byte(40 * level) {
			place, _ := e.place(&base.Address{i})
			e.set(place, Account{Balance: base.Amount(level), Weight: Weight(level), Member: level == 3})
			_ = e.setRecord(Key([]byte{i}), []byte{byte(level)})
		}
	}
	for level := 3; level >= 0; level-- {
		e.restore(&points[level])
		for i := range byte(200) {
			a, touched := e.delta.Account(base.Address{i})
			r, written := e.delta.Record(Key([]byte{i}))
			want := Account{Balance: base.Amount(level), Weight: Weight(level), Member: level == 3}
			if kept := int(i) < 40*level; touched != kept || written != kept || kept && (a.After != want || int(r.After[0]) != level) {
				t.Fatalf("at level %d, number %d has %+v and %x", level, i, a, r)
			}
		}
	}
}
