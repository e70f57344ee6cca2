package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// The blocks of a store before version 4 have no movements. They get theirs while the node runs, from the last
// block backwards, since a pruned node knows the balances only at that end.

var (
	// fillKey holds a fillProgress.
	fillKey = store.Meta.Key([]byte("movements"))
	// formerBalances begins the keys of what accounts had before the round in fillProgress.from.
	formerBalances = []byte("balance")
)

// fillStep is the number of movements after which the work so far is written.
const fillStep = 50_000

type fillProgress struct {
	// from is the first round that has its movements.
	from base.Round
	// seen is the last round whose accounts are all in formerBalances, or 0 once the filling has ended.
	seen base.Round
}

func (p fillProgress) encode() []byte { return codec.Append64(codec.Append64(nil, p.from), p.seen) }

func readFillProgress(r *codec.Reader) fillProgress {
	return fillProgress{from: base.Round(r.Uint64()), seen: base.Round(r.Uint64())}
}

// resumeFilling marks a store that has no movements yet. Commit writes them from then on.
func (l *Ledger) resumeFilling() error {
	value, found, err := l.store.Get(fillKey)
	if err != nil {
		return err
	}
	var p fillProgress
	if found {
		p, err = decodeStored(l.store, value, "the first round with movements", readFillProgress)
	} else {
		if last := l.Final().Round(); last > 0 {
			p = fillProgress{from: last + 1, seen: last}
		}
		b := l.store.NewBatch()
		b.Set(fillKey, p.encode())
		err = l.store.WriteUnsynced(b)
	}
	if err != nil {
		return err
	}
	l.movedFrom.Store(uint64(p.from))
	l.filled = make(chan struct{})
	if p.seen == 0 {
		close(l.filled)
		return nil
	}
	l.background.Go(func() {
		// Any other failure is the store's, and stops the node.
		if err := l.fill(p); err == nil {
			close(l.filled)
		}
	})
	return nil
}

func (l *Ledger) fill(p fillProgress) error {
	for p.seen != 0 {
		f := &filler{ledger: l, fillProgress: p, batch: l.store.NewBatch(), balances: movement.Tally{}}
		err := f.step()
		if errors.Is(err, store.ErrPruned) || errors.Is(err, errUnknownAsset) {
			f.seen = 0
		} else if err != nil {
			return err
		}
		if err := f.write(); err != nil {
			return err
		}
		p = f.fillProgress
		l.movedFrom.Store(uint64(p.from))
	}
	return nil
}

func formerKey(h movement.Holding) []byte {
	return codec.Append64(store.Meta.Key(slices.Concat(formerBalances, h.Account[:])), h.Asset)
}

// filler does one write's worth of the work.
type filler struct {
	fillProgress
	ledger   *Ledger
	batch    *store.Batch
	balances movement.Tally // Those of formerBalances that this step has read or changed.
	moved    int
}

func (f *filler) step() error {
	// What no block since has touched is still as it was. So the new blocks come first.
	present := f.ledger.Final()
	for ; f.seen < present.Round(); f.seen++ {
		if f.moved >= fillStep {
			return f.ledger.ctx.Err()
		}
		if err := f.see(f.seen + 1); err != nil {
			return err
		}
	}
	for f.moved < fillStep {
		r, err := f.ledger.lastWithTransactions(f.from)
		if err != nil {
			return err
		} else if r == 0 {
			f.fillProgress = fillProgress{}
			return nil
		}
		f.from = r + 1
		if err := f.fillRound(r, present); err != nil {
			return err
		}
		f.from = r
		f.moved += fillStep / 1000 // For reading the block, so that a stop never waits for long.
	}
	return f.ledger.ctx.Err()
}

// see notes what the accounts of a new block had before it, unless an earlier block has told.
func (f *filler) see(r base.Round) error {
	var readErr error
	err := f.ledger.Movements(r, func(m *movement.Movement) {
		f.moved++
		for side := range m.Sides {
			h := movement.Holding{Account: side.Account, Asset: m.Asset}
			_, found, err := f.former(h)
			readErr = errors.Join(readErr, err)
			if !found {
				f.balances[h] = m.Before(side.Account)
			}
		}
	})
	return errors.Join(err, readErr)
}

func (f *filler) former(h movement.Holding) (balance base.Units, found bool, err error) {
	if balance, found = f.balances[h]; found {
		return balance, true, nil
	}
	found, err = f.ledger.store.View(formerKey(h), func(value []byte) error {
		balance = base.Units(codec.NewReader(value).Uint64())
		f.balances[h] = balance
		return nil
	})
	return balance, found, err
}

func (f *filler) fillRound(r base.Round, present *State) error {
	k, err := f.ledger.store.FinalBlock(r)
	if err != nil {
		return err
	}
	effects, reward, err := f.ledger.deriveEffects(k)
	if err != nil {
		return err
	}
	if reward != nil {
		if err := f.undo(reward, present); err != nil {
			return err
		}
	}
	for _, e := range slices.Backward(effects) {
		for i := range slices.Backward(e.Movements) {
			if err := f.undo(&e.Movements[i], present); err != nil {
				return fmt.Errorf("block %d: %w", r, err)
			}
		}
	}
	writeEffects(f.batch, k, func(index int, e *movement.Effect) { *e = effects[index] }, reward)
	return nil
}

// undo gives a movement its balances, and takes them back to what they were before it.
func (f *filler) undo(m *movement.Movement, present *State) error {
	f.moved++
	for side := range m.Sides {
		balance, found, err := f.former(movement.Holding{Account: side.Account, Asset: m.Asset})
		if err == nil && !found {
			balance, err = present.Balance(side.Account, m.Asset)
		}
		if err != nil {
			return err
		}
		side.Balance = balance
	}
	if m.Leaves(m.To.Account) && m.Kind.HasTo() {
		m.To = m.From
	}
	for side := range m.Sides {
		f.balances[movement.Holding{Account: side.Account, Asset: m.Asset}] = m.Before(side.Account)
	}
	return nil
}

func (f *filler) write() error {
	if f.seen == 0 {
		f.batch.DeleteSpan(store.Meta.Prefixed(formerBalances))
		f.batch.DeleteSpan(store.Meta.Prefixed(listedCreations))
		clear(f.balances)
	}
	for h, balance := range f.balances {
		f.batch.Set(formerKey(h), codec.Append64(nil, balance))
	}
	f.batch.Set(fillKey, f.encode())
	return f.ledger.store.WriteUnsynced(f.batch)
}

// lastWithTransactions returns the last kept round before end that has some, or 0.
func (l *Ledger) lastWithTransactions(end base.Round) (r base.Round, _ error) {
	err := l.store.WalkKeys(store.Places.Rounds(0, end), true, func(key []byte) bool {
		r = store.RoundOf(key)
		return false
	})
	return r, err
}
