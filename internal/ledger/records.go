package ledger

import (
	"bytes"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/sortition"
)

// writer takes changes to the store's keys. It copies what it keeps.
type writer interface {
	Set(key, value []byte)
	Delete(key []byte)
}

// direction says whether a block is done or undone.
type direction bool

const forward, backward direction = false, true

func ends[V any](c *books.Change[V], way direction) (from, to *V) {
	if way == backward {
		return &c.After, &c.Before
	}
	return &c.Before, &c.After
}

func leaseKey(key eval.LeaseKey) []byte {
	return append(store.Leases.Key(key.Sender[:]), key.Lease[:]...)
}

var agendaKey = store.Agenda.At(0)

func edgeKey(r base.Round) []byte { return store.StakeEdges.At(r) }

// writeChanges writes the records that later blocks overwrite.
func writeChanges(w writer, constants *books.Constants, d *eval.Delta, way direction) {
	var key, value []byte
	put := func(table store.Table, address *base.Address, a *Account, present bool) {
		key = append(append(key[:0], byte(table)), address[:]...)
		if !present {
			w.Delete(key)
			return
		}
		value = a.Append(value[:0])
		w.Set(key, value)
	}
	for c := range d.Accounts() {
		if c.Before == c.After {
			continue
		}
		from, to := ends(&c.Change, way)
		put(store.Accounts, &c.Address, to, *to != Account{})
		// With a second copy, opening the store need not read all accounts.
		if constants.Stake(from) > 0 || constants.Stake(to) > 0 {
			put(store.Voters, &c.Address, to, constants.Stake(to) > 0)
		}
	}
	for i := range d.Records() {
		c := &d.Records()[i]
		if bytes.Equal(c.Before, c.After) {
			continue
		}
		key = append(append(key[:0], byte(store.Records)), c.Key...)
		if _, to := ends(&c.Change, way); len(*to) > 0 {
			w.Set(key, *to)
		} else {
			w.Delete(key)
		}
	}
	if from, to := ends(&d.Agenda, way); *from != *to {
		if value := (*to).Append(nil); len(value) > 0 {
			w.Set(agendaKey, value)
		} else {
			w.Delete(agendaKey)
		}
	}
	for lease, c := range d.Leases {
		_, to := ends(&c, way)
		writeNumber(w, leaseKey(lease), *to)
	}
	for r, c := range d.Edges {
		_, to := ends(&c, way)
		writeNumber(w, edgeKey(r), *to)
	}
}

// writeRound writes all of the ledger's records for a block that a checkpoint covers.
func writeRound(w writer, constants *books.Constants, d *eval.Delta, record replay.Record) {
	writeChanges(w, constants, d, forward)
	w.Set(store.StakeChanges.At(d.Round), stakeChangesOf(constants, d).append(nil))
	if len(record.IDs) > 0 {
		w.Set(record.Key(), record.Lives)
	}
}

// writeNumber stores zero as no record.
func writeNumber[N ~uint64](w writer, key []byte, n N) {
	if n == 0 {
		w.Delete(key)
	} else {
		w.Set(key, codec.Append64(nil, n))
	}
}

func loadNumber[N ~uint64](s *store.Store, key []byte) (n N, err error) {
	_, err = s.View(key, func(value []byte) error {
		number, err := decodeStored(s, value, "a number", (*codec.Reader).Uint64)
		n = N(number)
		return err
	})
	return n, err
}

// decodeStored decodes a whole value. One that does not decode stops the store.
func decodeStored[V any](s *store.Store, value []byte, what string, read func(*codec.Reader) V) (V, error) {
	r := codec.NewReader(value)
	v := read(r)
	if err := r.Done(what); err != nil {
		return v, s.Damaged(err)
	}
	return v, nil
}

// stakeChanges is a round's totals, and what it takes to step the voters back over that round.
type stakeChanges struct {
	totals books.Totals
	before []formerVoter
}

type formerVoter struct {
	address base.Address
	holding
}

func stakeChangesOf(constants *books.Constants, d *eval.Delta) stakeChanges {
	changes := stakeChanges{totals: d.Totals}
	for i := 0; i < len(d.Rich()) && d.Round > 0; i++ {
		c := &d.Rich()[i]
		if before := holdingOf(constants, &c.Before); !before.equal(holdingOf(constants, &c.After)) {
			changes.before = append(changes.before, formerVoter{c.Address, before})
		}
	}
	slices.SortFunc(changes.before, func(a, b formerVoter) int { return a.address.Compare(b.address) })
	return changes
}

// find returns an account's holding before the round, if the round changed it.
func (c stakeChanges) find(address base.Address) (holding, bool) {
	i, found := slices.BinarySearchFunc(c.before, address, func(v formerVoter, a base.Address) int {
		return v.address.Compare(a)
	})
	if !found {
		return holding{}, false
	}
	return c.before[i].holding, true
}

func (c stakeChanges) append(b []byte) []byte {
	b = codec.Append64(codec.Append64(b, c.totals.Online), c.totals.Stake)
	for _, v := range c.before {
		b = codec.Append64(append(b, v.address[:]...), v.stake)
		if v.stake > 0 {
			b = v.keys.Append(b)
		}
	}
	return b
}

func readStakeChanges(r *codec.Reader) stakeChanges {
	c := stakeChanges{totals: books.Totals{Online: base.Amount(r.Uint64()), Stake: sortition.Stake(r.Uint64())}}
	for r.Len() > 0 {
		var v formerVoter
		r.Fill(v.address[:])
		if v.stake = sortition.Stake(r.Uint64()); v.stake > 0 {
			v.keys = new(genesis.ReadKeys(r))
		}
		c.before = append(c.before, v)
	}
	return c
}
