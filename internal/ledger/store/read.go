package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

// reader reads the store or a Moment of it.
type reader struct {
	store *Store
	from  pebble.Reader
}

// View calls use with a key's value, which is good only until use returns. It reports whether there is one.
func (r reader) View(key []byte, use func(value []byte) error) (found bool, err error) {
	if err := r.store.enter(); err != nil {
		return false, err
	}
	defer r.store.users.Done()
	value, closer, err := r.from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, r.store.explain(err)
	}
	if len(value) == 0 { // If a blob cannot be read, Pebble returns no value and leaves the error to Close.
		if err := closer.Close(); err != nil {
			return false, r.store.explain(err)
		}
		return true, use(nil)
	}
	defer closer.Close()
	return true, use(value)
}

// Get returns a copy of a key's value.
func (r reader) Get(key []byte) (value []byte, found bool, err error) {
	found, err = r.View(key, func(v []byte) error { value = bytes.Clone(v); return nil })
	return value, found, err
}

// Scan visits a span in order, until visit fails. Its arguments are good only until it returns.
func (r reader) Scan(span Span, visit func(key, value []byte) error) error {
	return r.iterate(span, func(it *pebble.Iterator) error {
		value, err := it.ValueAndErr()
		if err != nil {
			return r.store.explain(err)
		}
		return visit(it.Key(), value)
	})
}

// ScanKeys is Scan without the cost of reading values.
func (r reader) ScanKeys(span Span, visit func(key []byte) error) error {
	return r.iterate(span, func(it *pebble.Iterator) error { return visit(it.Key()) })
}

func (r reader) iterate(span Span, visit func(*pebble.Iterator) error) error {
	if err := r.store.enter(); err != nil {
		return err
	}
	defer r.store.users.Done()
	it, err := r.from.NewIter(&pebble.IterOptions{LowerBound: span.From, UpperBound: span.To})
	if err != nil {
		return r.store.explain(err)
	}
	for valid := it.First(); valid; valid = it.Next() {
		if err := visit(it); err != nil {
			_ = it.Close()
			return err
		}
	}
	return r.store.explain(it.Close())
}

func (r reader) number(key []byte) (n uint64, found bool, err error) {
	found, err = r.View(key, func(value []byte) error {
		if len(value) != 8 {
			return r.store.Damaged(fmt.Errorf("the record %q is not a number", key))
		}
		n = binary.BigEndian.Uint64(value)
		return nil
	})
	return n, found, err
}

// Moment is the store at one moment. The store does not close until it has.
type Moment struct {
	reader
	accounts *accounts.Moment
}

// Moment returns the store as it is now.
func (s *Store) Moment() (*Moment, error) {
	if err := s.enter(); err != nil {
		return nil, err
	}
	moment := &Moment{reader: reader{store: s}}
	err := s.guard.run(func() error {
		s.accounts.mu.Lock()
		defer s.accounts.mu.Unlock()
		moment.from, moment.accounts = s.db.NewSnapshot(), s.accounts.Moment()
		return nil
	})
	if err != nil {
		s.users.Done()
		return nil, err
	}
	return moment, nil
}

// Close lets go of the moment.
func (s *Moment) Close() {
	_ = s.store.guard.tidy(s.from.Close) // It fails only if the store has.
	s.accounts.Close()
	s.store.users.Done()
}
