package money

import (
	"math"
	"math/bits"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// Usage counts what an account keeps in records. It is a record itself: a payment needs only its Weight.
type Usage struct {
	Holdings, CreatedAssets       uint64
	Apps, CreatedApps, ExtraPages uint64
	SchemaUints, SchemaBytes      uint64
	Boxes, BoxBytes               uint64
}

// Weight is what an account's records add to its minimum balance, in thousandths of the network's min_balance.
// So all prices follow that parameter, and at its default they are Algorand's.
type Weight uint32

const wholeWeight = 1000

// weight cannot overflow, since a Usage grows in small steps and stops at the largest Weight.
func (u *Usage) weight() uint64 {
	return wholeWeight*(u.Holdings+u.Apps+u.CreatedApps+u.ExtraPages) + 285*u.SchemaUints + 500*u.SchemaBytes + 25*u.Boxes + 4*u.BoxBytes
}

// MinBalance returns the least that an account of a weight can hold.
func (a *Agenda) MinBalance(w Weight) base.Amount {
	if w == 0 {
		return a.Params.MinBalance
	}
	hi, lo := bits.Mul64(uint64(a.Params.MinBalance), wholeWeight+uint64(w))
	if hi >= wholeWeight {
		return math.MaxUint64
	}
	least, _ := bits.Div64(hi, lo, wholeWeight)
	return base.Amount(least)
}

func (u *Usage) counts() []*uint64 {
	return []*uint64{&u.Holdings, &u.CreatedAssets, &u.Apps, &u.CreatedApps, &u.ExtraPages, &u.SchemaUints, &u.SchemaBytes, &u.Boxes, &u.BoxBytes}
}

// encode leaves out the zeros at the end.
func (u *Usage) encode() (b []byte) {
	used := 0
	for _, n := range u.counts() {
		if b = codec.Append64(b, *n); *n != 0 {
			used = len(b)
		}
	}
	return b[:used]
}

// UsageOf returns an account's usage.
func UsageOf(from Records, account base.Address) (Usage, error) {
	u, _, err := readRecord(from, KindUsage.Key().Address(account), func(r *codec.Reader) (u Usage) {
		for _, n := range u.counts() {
			if r.Len() > 0 {
				*n = r.Uint64()
			}
		}
		return u
	})
	return u, err
}

// changeUsage also brings the account's weight up to date. The caller checks its minimum balance.
func (e *Evaluator) changeUsage(s *payment, account base.Address, change func(*Usage)) error {
	u, err := UsageOf(e, account)
	if err != nil {
		return err
	}
	if change(&u); u.weight() > math.MaxUint32 {
		return refuse(s, "account %s would keep more than an account can, which is the worth of %d holdings", account, math.MaxUint32/wholeWeight)
	}
	place, err := e.place(&account)
	if err != nil {
		return err
	}
	a := e.get(place)
	a.Weight = Weight(u.weight())
	e.set(place, a)
	return e.setRecord(KindUsage.Key().Address(account), u.encode())
}

// refuseClosing says what keeps an account open.
func (e *Evaluator) refuseClosing(s *payment) error {
	u, err := UsageOf(e, s.Sender)
	switch {
	case err != nil:
		return err
	case u.Holdings > 0:
		return refuse(s, "cannot close: %d outstanding assets", u.Holdings)
	case u.Apps > 0:
		return refuse(s, "cannot close: %d outstanding applications opted in. Please opt out or clear them", u.Apps)
	case u.Boxes > 0:
		return refuse(s, "cannot close: %d outstanding boxes", u.Boxes)
	}
	return refuse(s, "cannot close: %d outstanding created applications", u.CreatedApps)
}
