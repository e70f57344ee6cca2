package books

import (
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Source is the books after some round.
type Source interface {
	Records
	Round() base.Round
	Totals() Totals
	Account(base.Address) (Account, error)
	// Warm is a hint that the accounts with these hashes are wanted next. It may overwrite them.
	Warm([]slots.Hash)
	// Edge returns the edge between the lotteries of round r−1 and those of r.
	Edge(r base.Round) (Edge, error)
}

// Draft is the books as the block after a Source has left them so far. It is for one goroutine at a time.
type Draft struct {
	Accounts AccountDraft
	Records  RecordDraft

	round   base.Round
	counter Change[Counter]
	effects movement.Log
	outer   Counter // That of the client's transaction in hand.
}

// NewDraft starts the round after source.
func NewDraft(constants Constants, source Source) (*Draft, error) {
	d := &Draft{Records: RecordDraft{source: source}, round: source.Round() + 1}
	if err := d.Accounts.begin(constants, source); err != nil {
		return nil, err
	}
	counter, err := CounterOf(source)
	if err != nil {
		return nil, err
	}
	d.counter = Change[Counter]{counter, counter}
	return d, nil
}

// Round returns the block's round.
func (d *Draft) Round() base.Round { return d.round }

// Count counts one more transaction.
func (d *Draft) Count() { d.counter.After++ }

// Counter returns the count of the transaction in hand.
func (d *Draft) Counter() Counter { return d.counter.After }

// Reserve makes room for a number of transactions, and of the accounts that they touch.
func (d *Draft) Reserve(transactions, accounts int) {
	d.effects.Reserve(transactions)
	d.Accounts.reserve(accounts)
}

// BeginEffect starts that of a client's transaction, which is yet to be counted.
func (d *Draft) BeginEffect(id *txn.ID) {
	d.effects.Begin(id)
	d.outer = d.counter.After + 1
}

// Moved adds a movement to it, for the transaction that was counted last. A movement of nothing is none.
func (d *Draft) Moved(m *movement.Movement) {
	if m.Amount != 0 {
		m.Inner = uint32(d.counter.After - d.outer)
		d.effects.Add(m)
	}
}

// EndEffect ends it. call is as in movement.Effect.
func (d *Draft) EndEffect(call base.Digest) { d.effects.End(call) }

// Effects returns those of the transactions so far. Between groups, the result never changes.
func (d *Draft) Effects() movement.Log { return d.effects }

// StoreCounter writes the count into its record, at the end of a block.
func (d *Draft) StoreCounter() error {
	if d.counter.After == d.counter.Before {
		return nil
	}
	return d.Records.Set(KindCounter.Key(), codec.Append64(nil, d.counter.After))
}

// DropCounter takes the place of StoreCounter under rules that do not count.
func (d *Draft) DropCounter() { d.counter = Change[Counter]{} }

// Savepoint is a moment within a group. Savepoints nest: going back to one spoils only those taken after it.
type Savepoint struct {
	accounts accountSavepoint
	records  recordSavepoint
	counter  Counter
	effects  movement.Mark
}

// Begin starts a group, and returns its first savepoint. It spoils those of earlier groups.
func (d *Draft) Begin() Savepoint {
	d.Accounts.clearJournal()
	d.Records.clearJournal()
	return d.Save()
}

// Save returns the present moment.
func (d *Draft) Save() Savepoint {
	return Savepoint{
		accounts: d.Accounts.save(),
		records:  d.Records.save(),
		counter:  d.counter.After,
		effects:  d.effects.Mark(),
	}
}

// Restore undoes all that was done since p. Places that were found since mean nothing afterwards.
func (d *Draft) Restore(p *Savepoint) {
	d.Accounts.restore(&p.accounts)
	d.Records.restore(p.records)
	d.counter.After = p.counter
	d.effects.Rewind(p.effects)
}

// ChangedSince yields the place of an account once for each change to it since p.
func (d *Draft) ChangedSince(p *Savepoint) iter.Seq[Place] {
	return func(yield func(Place) bool) {
		for _, old := range d.Accounts.overwritten[p.accounts.overwritten:] {
			if !yield(old.place) {
				return
			}
		}
	}
}

// RecordsChangedSince returns the records that differ from what they were at p, in the order of their keys.
func (d *Draft) RecordsChangedSince(p *Savepoint) []RecordChange {
	return d.Records.changedSince(p.records)
}

// Writes counts the group's changes to accounts and records so far. Inner transactions are charged work
// by it, so a rule that changes an account in two steps where it took one changes which blocks are valid.
func (d *Draft) Writes() int { return len(d.Accounts.overwritten) + len(d.Records.rewritten) }

// Finish returns the block's changes. It ends the draft's use.
func (d *Draft) Finish() (Changes, error) {
	edges, err := d.Accounts.finishEdges()
	if err != nil {
		return Changes{}, err
	}
	return Changes{
		Round:    d.round,
		Totals:   d.Accounts.totals,
		Edges:    edges,
		Counter:  d.counter,
		Effects:  d.effects,
		accounts: d.Accounts.touched,
		records:  d.Records.written,
	}, nil
}
