package money

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
)

// journal is what the group in hand has overwritten or will add, so that it applies whole or not at all.
type journal struct {
	overwritten []overwrite
	rewritten   []rewrite
	filled      []*slots.Slot // Slots of the delta's table.
	leases      []leaseChange
}

type overwrite struct {
	place   int32
	weight  Weight
	balance base.Amount
	rich    *Account // Nil if it was only that balance and weight.
}

type rewrite struct {
	place int32
	value []byte
}

type leaseChange struct {
	key LeaseKey
	Change[base.Round]
}

func (j *journal) reset() {
	clear(j.rewritten)
	j.overwritten, j.rewritten, j.filled, j.leases = j.overwritten[:0], j.rewritten[:0], j.filled[:0], j.leases[:0]
}

// savepoint is a moment within a group. Savepoints nest: going back to one spoils only those taken after it.
type savepoint struct {
	totals  Totals
	fees    base.Amount
	counter Counter
	// The lengths of the delta's lists, and of the journal's.
	accounts, rich, slots, records, outcomes int
	overwritten, rewritten, filled, leases   int
}

func (e *Evaluator) save() savepoint {
	d, s := e.delta, &e.delta.accounts
	return savepoint{
		d.Totals, e.fees, d.Counter.After,
		len(s.list), len(s.rich), len(s.table.All()), len(d.records.list), len(d.Outcomes),
		len(e.overwritten), len(e.rewritten), len(e.filled), len(e.leases),
	}
}

// restore undoes all that was done since p. Places that were found since mean nothing afterwards.
func (e *Evaluator) restore(p *savepoint) {
	d, s := e.delta, &e.delta.accounts
	for _, old := range slices.Backward(e.overwritten[p.overwritten:]) {
		if t := &s.list[old.place]; old.rich == nil {
			t.balance.After, t.weight.After, t.rich = old.balance, old.weight, slots.Absent
		} else {
			s.rich[t.rich].After = *old.rich
		}
	}
	for _, old := range slices.Backward(e.rewritten[p.rewritten:]) {
		d.records.list[old.place].After = old.value
	}
	d.records.truncate(p.records)
	s.list, s.rich, d.Outcomes = s.list[:p.accounts], s.rich[:p.rich], d.Outcomes[:p.outcomes]
	if len(s.table.All()) != p.slots { // It has grown, which moved every slot.
		s.reindex()
	} else {
		for _, slot := range e.filled[p.filled:] {
			*slot = 0
		}
	}
	d.Totals, e.fees, d.Counter.After = p.totals, p.fees, p.counter
	e.journal = journal{e.overwritten[:p.overwritten], e.rewritten[:p.rewritten], e.filled[:p.filled], e.leases[:p.leases]}
}
