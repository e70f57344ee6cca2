package books

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

// emptySource has no account and no record.
type emptySource struct{ Source }

func (emptySource) Account(base.Address) (Account, error) { return Account{}, nil }
func (emptySource) Record(Key) ([]byte, error)            { return nil, nil }

func TestSavepointsNestWhileTheTableGrows(t *testing.T) {
	d := &Draft{Accounts: AccountDraft{source: emptySource{}}, Records: RecordDraft{source: emptySource{}}}
	// Level n gives 40n accounts and as many records the value n.
	var points []Savepoint
	for level := 1; level <= 4; level++ {
		points = append(points, d.Save())
		for i := range byte(40 * level) {
			place, _ := d.Accounts.Touch(&base.Address{i})
			d.Accounts.set(place, Account{Balance: base.Amount(level), Weight: Weight(level), Member: level == 3})
			_ = d.Records.Set(Key([]byte{i}), []byte{byte(level)})
		}
	}
	for level := 3; level >= 0; level-- {
		d.Restore(&points[level])
		changes := Changes{accounts: d.Accounts.touched, records: d.Records.written}
		for i := range byte(200) {
			a, touched := changes.Account(base.Address{i})
			r, written := changes.Record(Key([]byte{i}))
			want := Account{Balance: base.Amount(level), Weight: Weight(level), Member: level == 3}
			kept := int(i) < 40*level
			if touched != kept || written != kept || kept && (a.After != want || int(r.After[0]) != level) {
				t.Fatalf("at level %d, number %d has %+v and %x", level, i, a, r)
			}
		}
	}
}
