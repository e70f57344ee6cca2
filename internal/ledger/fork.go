package ledger

import (
	"math/bits"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// A fork's store has only what its genesis and its own blocks have written, and a mark for each thing that they
// have deleted. Whatever has neither is as the origin has it.

// FirstForkRound is the earliest at which a fork begins. A chain with round 1 passes for one with all its history.
const FirstForkRound base.Round = 2

// Origin is the state of another network. An answer that it has given never changes.
type Origin interface {
	books.Records
	Account(base.Address) (Account, error)
	// Next returns the first key of a record that has a prefix and sorts after a key, or "" if there is none.
	Next(prefix, after books.Key) (books.Key, error)
	// Block returns one of that network's, if it has it.
	Block(base.Round) (_ avm.Block, found bool, _ error)
}

// Fork says where a ledger leaves another network. Its genesis names only accounts that the origin lacks.
type Fork struct {
	Origin Origin
	// Round is that of the first block, which is empty and has the time of the genesis.
	Round base.Round
	// Counter is the count of transactions there, and so the ID before the fork's first.
	Counter books.Counter
	// Supply is the money of the origin's accounts.
	Supply base.Amount
}

// IsFork reports whether the ledger began with the state of another network.
func (l *Ledger) IsFork() bool { return l.fork != nil }

// writeForkStart is writeGenesis for a fork. It may be cut short and run again.
func (l *Ledger) writeForkStart() error {
	if err := l.genesis.Validate(); err != nil {
		return err
	}
	round, start := l.fork.Round, eval.Genesis(l.genesis)
	w := l.store.NewBulk()
	writeChanges(w, &l.constants, start, forward)
	for r := round.Back(window(&l.constants)); r <= round; r++ {
		writeRound(w, &l.constants, eval.Unchanged(r, start.Totals, start.Agenda.After), replay.Record{})
	}
	w.Set(store.Records.Key([]byte(books.KindCounter.Key())), codec.Append64(nil, l.fork.Counter))
	w.Set(fillKey, fillProgress{}.encode())
	if err := w.Flush(); err != nil {
		return err
	}
	// The genesis hash stands for all the blocks before.
	before := block.GenesisTip(l.genesisHash, l.genesis.Time, l.genesis.Rules())
	before.Round, before.Hash = round-1, l.genesisHash
	before.History = merkle.Frontier{
		Size:  uint64(round),
		Peaks: slices.Repeat([]base.Digest{l.genesisHash}, bits.OnesCount64(uint64(round))),
	}
	if err := l.store.Jump(l.store.NewBatch(), before); err != nil {
		return err
	}
	return l.store.Commit(l.store.NewBatch(), before, &block.Block{Header: before.Empty()}, nil, nil)
}

// deletionKey names the mark for a key of a table. It stays if the thing is made again, and then means nothing.
func deletionKey(table store.Table, name []byte) []byte {
	return append(store.Meta.Key([]byte("deleted ")), table.Key(name)...)
}

func writeDeletions(w writer, d *eval.Delta) {
	for c := range d.Accounts() {
		if c.Before != c.After && c.After == (Account{}) {
			w.Set(deletionKey(store.Accounts, c.Address[:]), books.Listed)
		}
	}
	for _, c := range d.Records() {
		if len(c.Before) > 0 && len(c.After) == 0 {
			w.Set(deletionKey(store.Records, []byte(c.Key)), books.Listed)
		}
	}
}

// inheritAccounts fills in those that the store lacks.
func (l *Ledger) inheritAccounts(addresses []base.Address, accounts []Account) error {
	for i, address := range addresses {
		if accounts[i] != (Account{}) {
			continue
		}
		_, isDeleted, err := l.store.Get(deletionKey(store.Accounts, address[:]))
		if err == nil && !isDeleted {
			accounts[i], err = l.fork.Origin.Account(address)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// inheritRecord returns one that the store lacks.
func (l *Ledger) inheritRecord(key books.Key) ([]byte, error) {
	_, isDeleted, err := l.store.Get(deletionKey(store.Records, []byte(key)))
	if err != nil || isDeleted {
		return nil, err
	}
	return l.fork.Origin.Record(key)
}

// scanFork is Scan over both the fork's own records and the origin's.
func (s *State) scanFork(prefix, after books.Key, visit func(key books.Key, value []byte) bool) error {
	var readErr error
	more, passed := true, after
	// catchUp visits the origin's records before a limit, or all if it is empty.
	catchUp := func(limit books.Key) {
		for more && readErr == nil {
			var next books.Key
			if next, readErr = s.ledger.fork.Origin.Next(prefix, passed); next == "" || limit != "" && next >= limit {
				return
			}
			var value []byte
			if value, readErr = s.Record(next); len(value) > 0 {
				more = visit(next, value)
			}
			passed = next
		}
	}
	err := s.scanOwn(prefix, after, func(key books.Key, value []byte) bool {
		catchUp(key)
		more, passed = more && readErr == nil && visit(key, value), key
		return more
	})
	if err != nil {
		return err
	}
	catchUp("")
	return readErr
}

// OriginBlock implements apps.Forked.
func (s *State) OriginBlock(r base.Round) (avm.Block, bool, error) {
	if fork := s.ledger.fork; fork != nil && r <= fork.Round {
		return fork.Origin.Block(r)
	}
	return avm.Block{}, false, nil
}
