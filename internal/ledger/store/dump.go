package store

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

// Dump is the final chain and its state at one moment, as records from which a Loader makes another store.
// It takes no room of its own, and the store goes on working meanwhile.
type Dump struct {
	// First is the oldest round whose block it has, and Last the last final one, with the hash Hash.
	First, Last base.Round
	Hash        base.Digest

	moment *Moment
}

// Dump returns the store as it is now. The store does not close until the dump has.
func (s *Store) Dump() (*Dump, error) {
	s.chain.mu.Lock()
	moment, err := s.Moment()
	if err != nil {
		s.chain.mu.Unlock()
		return nil, err
	}
	s.chain.filer.dumps++
	d := &Dump{First: s.First(), moment: moment}
	d.Last, _ = s.Last()
	s.chain.mu.Unlock()

	found, err := moment.View(Headers.At(d.Last), func(value []byte) error {
		in := codec.NewReader(value)
		header := block.ReadHeader(in)
		d.Hash = header.Hash()
		return s.explain(in.Done("header"))
	})
	if err == nil && !found {
		err = s.absent(d.Last)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// isPortable reports whether a record means the same in another store. The others say where this one keeps things,
// or are the journal, which holds this node's own votes.
func isPortable(key []byte) bool {
	switch Table(key[0]) {
	case journalTable, accountLog, blockFiles:
		return false
	}
	return !bytes.Equal(key, writesKey) && !bytes.Equal(key, runsKey)
}

// Each visits every record until visit fails. Its arguments are good only until it returns.
func (d *Dump) Each(visit func(key, value []byte) error) error {
	if err := d.moment.ScanAccounts(visit); err != nil {
		return err
	}
	s := d.moment.store
	return d.moment.Scan(Span{}, func(key, value []byte) error {
		isBlock := Table(key[0]) == blocks
		switch {
		case !isPortable(key), isBlock && RoundOf(key) > d.Last: // A later block's place in its file may be another's.
			return nil
		case !isBlock || len(value) == 0 || value[0] != filedMark:
			return visit(key, value)
		}
		in := codec.NewReader(value)
		filed := readExtent(in)
		if err := in.Done("the place of a block"); err != nil {
			return s.explain(err)
		}
		raw, err := s.readFiled(&filed, 0, filed.size)
		if err != nil {
			return s.explain(fmt.Errorf("file %s: %w", filed.file.name(), err))
		}
		return visit(key, raw)
	})
}

// Close lets go of the moment, and of the files that were pruned since.
func (d *Dump) Close() {
	defer d.moment.Close()
	s := d.moment.store
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	s.chain.filer.dumps--
	_ = s.change(func() error { // If the store has stopped, the next Open removes them.
		s.removeSpent()
		return nil
	})
}

// Loader fills a new store with the records of a Dump, which need not be trusted to be such.
type Loader struct {
	store *Store
	bulk  *Bulk
}

// Load returns the loader of a store that nothing else uses. After Finish, the store must be closed and opened again.
func (s *Store) Load() *Loader { return &Loader{store: s, bulk: s.NewBulk()} }

// Add takes one record.
func (l *Loader) Add(key, value []byte) error {
	switch {
	case len(key) == 0 || !isPortable(key):
		return fmt.Errorf("no dump has the record %.40x", key)
	case isAccount(key) && (len(key) != 1+len(base.Address{}) || len(value) > accounts.MaxValueBytes):
		return fmt.Errorf("the record %.40x is not an account", key)
	case Table(key[0]) == blocks:
		return l.addBlock(key, value)
	}
	l.bulk.Set(key, value)
	return l.bulk.err
}

func (l *Loader) addBlock(key, raw []byte) error {
	k, err := block.DecodeBlock(raw)
	if err != nil {
		return err
	}
	hash := k.Hash()
	if !bytes.Equal(key, blockKey(k.Round, hash)) {
		return errors.New("a block is under another's name")
	}
	l.store.chain.mu.Lock()
	defer l.store.chain.mu.Unlock()
	if err := l.store.setBlock(l.bulk.batch, k, hash); err != nil {
		return err
	}
	l.bulk.spill()
	return l.bulk.err
}

// Finish puts all on disk.
func (l *Loader) Finish() error {
	if err := l.bulk.Flush(); err != nil {
		return err
	}
	return l.store.Write(l.store.NewBatch())
}
