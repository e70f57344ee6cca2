package money

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// What the ledger charges programs. No charge depends on a cache, since all nodes must count alike.
const (
	callWork avm.Work = 60
	// lookWork is for each access, readWork for a group's first to an account or a record, and writeWork for its first change.
	lookWork, readWork, writeWork avm.Work = 4, 100, 100
	// A unit also pays for so many bytes: read from disk, written to it, searched, or copied.
	readBytes, writtenBytes, searchedBytes, copiedBytes = 32, 2, 16, 128
)

// run is the state as the programs of one group see it: an avm.Ledger that counts their work.
type run struct {
	e       *Evaluator
	group   *avm.Group
	payment *payment // The member in hand.
	seen    map[Key]access
	epoch   uint32
	// fault is a failed read, and refusal a rule broken where a program could not be told.
	fault, refusal error
}

// access is what the group has done to a record.
type access struct {
	written int    // The most that it has paid for, plus one.
	epoch   uint32 // In which its former value went into the journal.
}

func (r *run) begin(e *Evaluator, g *avm.Group) {
	if len(r.seen) > 256 || r.seen == nil {
		r.seen = map[Key]access{}
	}
	clear(r.seen)
	*r = run{e: e, group: g, seen: r.seen, epoch: 1}
}

// rejournal comes with a savepoint, or a return to one.
func (r *run) rejournal() { r.epoch++ }

func (r *run) note(err error) { r.fault = cmp.Or(r.fault, err) }

func (r *run) touch(key Key, size int) {
	r.group.Charge(lookWork)
	if _, seen := r.seen[key]; !seen {
		r.seen[key] = access{}
		r.group.Charge(readWork + avm.Work(size/readBytes))
	}
}

// Record implements Records.
func (r *run) Record(key Key) ([]byte, error) {
	value, err := r.e.Record(key)
	r.touch(key, len(value))
	return value, err
}

// write journals a record once, or a loop could fill the memory with its former values.
func (r *run) write(key Key, value []byte) {
	place, err := r.e.recordPlace(key)
	if r.note(err); err != nil {
		return
	}
	a := r.seen[key]
	if r.group.Charge(lookWork + avm.Work(len(value)/copiedBytes)); a.written == 0 {
		r.group.Charge(writeWork)
	}
	r.group.Charge(avm.Work(max(0, len(value)+1-a.written) / writtenBytes))
	if a.epoch == r.epoch {
		r.e.delta.records.list[place].After = value
	} else {
		r.e.setRecordAt(place, value)
	}
	r.seen[key] = access{max(a.written, len(value)+1), r.epoch}
}

func (r *run) changeUsage(s *payment, account base.Address, change func(*Usage)) {
	r.touch(KindUsage.Key().Address(account), 0)
	r.group.Charge(10 * lookWork)
	if err := r.e.changeUsage(s, account, change); errors.Is(err, ErrRefused) {
		r.refusal = err
	} else {
		r.note(err)
	}
}

func (r *run) account(address base.Address) Account {
	r.touch(Key(address[:]), 0)
	a, err := r.e.peek(address)
	r.note(err)
	return a
}

// The methods below implement avm.Ledger.

func (r *run) Round() base.Round { return r.e.delta.Round }
func (r *run) Time() uint64      { return uint64(r.e.source.Time() / 1000) }

func (r *run) Account(address base.Address) avm.Account {
	a := r.account(address)
	var u Usage
	if a.Weight > 0 {
		var err error
		u, err = UsageOf(r, address)
		r.note(err)
	}
	return avm.Account{
		Balance: a.Balance, MinBalance: r.e.agenda().MinBalance(a.Weight), AuthAddr: a.AuthAddr,
		Schema: txn.Schema{Uints: u.SchemaUints, Bytes: u.SchemaBytes}, ExtraPages: u.ExtraPages, AppsCreated: u.CreatedApps, AppsOptedIn: u.Apps,
		AssetsCreated: u.CreatedAssets, AssetsOptedIn: u.Holdings, Boxes: u.Boxes, BoxesSize: u.BoxBytes,
	}
}

func (r *run) stakes(address base.Address) (own, total base.Amount) {
	r.group.Charge(2 * lookWork)
	stake, all, err := r.e.source.NextStake(address)
	r.note(err)
	return base.Amount(stake), base.Amount(all)
}

func (r *run) Stake(address base.Address) base.Amount {
	own, _ := r.stakes(address)
	return own
}

func (r *run) TotalStake() base.Amount {
	_, total := r.stakes(base.Address{})
	return total
}

func (r *run) Holding(holder base.Address, id base.AssetID) (avm.Holding, bool) {
	h, found, err := HoldingOf(r, holder, id)
	r.note(err)
	return avm.Holding(h), found
}

func (r *run) Asset(id base.AssetID) (avm.Asset, bool) {
	r.group.Charge(2 * lookWork)
	a, found, err := AssetOf(r, id)
	r.note(err)
	return avm.Asset{AssetParams: a.AssetParams, Creator: a.Creator}, found
}

func (r *run) App(id base.AppID) *avm.App {
	a, err := AppOf(r, id)
	r.note(err)
	return a
}

func (r *run) values(s avm.Store) Values {
	values, err := ValuesOf(r, s)
	r.group.Charge(avm.Work(min(len(values), 400) / searchedBytes))
	r.note(err)
	return values
}

func (r *run) Has(s avm.Store) bool { return len(r.values(s)) > 0 }

func (r *run) Get(s avm.Store, key []byte) (avm.Value, bool) { return r.values(s).Get(key) }

func (r *run) Put(s avm.Store, key []byte, v avm.Value) error { return r.replace(s, key, &v) }

func (r *run) Delete(s avm.Store, key []byte) { r.note(r.replace(s, key, nil)) }

func (r *run) replace(s avm.Store, key []byte, v *avm.Value) error {
	values := r.values(s)
	if len(values) < schemaBytes {
		return fmt.Errorf("app %d has no such state", s.App)
	}
	values, err := values.with(key, v)
	if err == nil {
		r.write(StoreKey(s), values)
	}
	return err
}

func (r *run) Box(app base.AppID, name []byte) ([]byte, bool) {
	contents, found, err := BoxOf(r, app, name)
	r.note(err)
	return contents, found
}

func (r *run) SetBox(app base.AppID, name, contents []byte) {
	old, existed := r.Box(app, name)
	exists := contents != nil
	r.write(BoxKey(app, name), only(exists, slices.Concat(contents, marked)))
	if existed == exists && len(old) == len(contents) {
		return
	}
	r.changeUsage(r.payment, txn.AppAddress(app), func(u *Usage) {
		if existed {
			u.Boxes, u.BoxBytes = u.Boxes-1, u.BoxBytes-uint64(len(name)+len(old))
		}
		if exists {
			u.Boxes, u.BoxBytes = u.Boxes+1, u.BoxBytes+uint64(len(name)+len(contents))
		}
	})
}
