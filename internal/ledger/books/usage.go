package books

import (
	"math"
	"slices"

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

// WholeWeight adds one min_balance, as a holding does.
const WholeWeight = 1000

// weight cannot overflow, since a Usage grows in small steps and stops at the largest Weight.
func (u *Usage) weight() uint64 {
	return WholeWeight*(u.Holdings+u.Apps+u.CreatedApps+u.ExtraPages) +
		285*u.SchemaUints + 500*u.SchemaBytes + 25*u.Boxes + 4*u.BoxBytes
}

func (u *Usage) counts() []*uint64 {
	return []*uint64{
		&u.Holdings, &u.CreatedAssets,
		&u.Apps, &u.CreatedApps, &u.ExtraPages,
		&u.SchemaUints, &u.SchemaBytes,
		&u.Boxes, &u.BoxBytes,
	}
}

// encode leaves out the zeros at the end.
func (u *Usage) encode() (b []byte) {
	used := 0
	for _, n := range u.counts() {
		b = codec.Append64(b, *n)
		if *n != 0 {
			used = len(b)
		}
	}
	return b[:used]
}

func readUsage(r *codec.Reader) (u Usage) {
	for _, n := range u.counts() {
		if r.Len() > 0 {
			*n = r.Uint64()
		}
	}
	return u
}

// Record returns the record of a usage and its account's weight, or false if no account can keep so much.
func (u *Usage) Record() (value []byte, w Weight, fits bool) {
	isHuge := slices.ContainsFunc(u.counts(), func(n *uint64) bool { return *n > math.MaxUint32 })
	return u.encode(), Weight(u.weight()), !isHuge && u.weight() <= math.MaxUint32
}

// UsageKey names the record of an account's usage.
func UsageKey(account base.Address) Key { return KindUsage.Key().Address(account) }

// UsageOf returns an account's usage.
func UsageOf(from Records, account base.Address) (Usage, error) {
	u, _, err := ReadRecord(from, UsageKey(account), readUsage)
	return u, err
}

// ChangeUsage also brings the account's weight up to date. The caller checks its minimum balance.
func (d *Draft) ChangeUsage(account base.Address, change func(*Usage)) error {
	u, err := UsageOf(&d.Records, account)
	if err != nil {
		return err
	}
	change(&u)
	// A fork may have read an account before its origin gave it more, and so take away more than it had counted.
	for _, n := range u.counts() {
		if *n > math.MaxInt64 {
			*n = 0
		}
	}
	if u.weight() > math.MaxUint32 {
		return Refuse("account %s would keep more than an account can, which is the worth of %d holdings",
			account, math.MaxUint32/WholeWeight)
	}
	place, err := d.Accounts.Touch(&account)
	if err != nil {
		return err
	}
	a := d.Accounts.touched.get(place)
	a.Weight = Weight(u.weight())
	d.Accounts.set(place, a)
	return d.Records.Set(UsageKey(account), u.encode())
}
