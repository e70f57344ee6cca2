package store

import (
	"encoding/binary"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

var runsKey = Meta.Key([]byte("accounts"))

// accountTable serves the table Accounts, of which Pebble holds only the log and the list of files.
type accountTable struct {
	*accounts.Table
	recentBytes int

	mu   sync.Mutex // Held from logging a record until the table has it.
	next accounts.Serial
}

func isAccount(key []byte) bool { return len(key) > 0 && Table(key[0]) == Accounts }

func accountLogKey(serial accounts.Serial) []byte {
	return binary.BigEndian.AppendUint64([]byte{byte(accountLog)}, uint64(serial))
}

// openAccounts must run under the guard.
func (s *Store) openAccounts() error {
	manifest, _, err := s.Get(runsKey)
	if err != nil {
		return err
	}
	t := &s.accounts
	t.Table, err = accounts.Open(accounts.Config{
		FS: s.guard, Dir: s.dir, RecentBytes: t.recentBytes, Save: s.saveRuns,
		Go: func(work func() error) {
			go func() {
				if err := work(); err != nil {
					_ = s.guard.fail(s.explain(err))
				}
			}()
		},
	}, manifest)
	if err != nil {
		return s.explain(err)
	}
	t.next = 0
	return s.Scan(accountLog.All(), func(key, record []byte) error {
		serial := accounts.Serial(binary.BigEndian.Uint64(key[1:]))
		t.next = serial + 1
		return s.explain(t.Apply(serial, record))
	})
}

// saveRuns also works while the store closes, which waits for the table.
func (s *Store) saveRuns(manifest []byte, next accounts.Serial) error {
	b := s.NewBatch()
	b.Set(runsKey, manifest)
	b.DeleteSpan(Span{accountLogKey(0), accountLogKey(next)})
	if err := s.applySynced(b); err != nil {
		return err
	}
	return b.b.Close()
}

// applyWithAccounts logs a batch's accounts as one record, and shows them to readers once the batch is written.
func (s *Store) applyWithAccounts(b *Batch, apply func(*Batch) error) error {
	if len(b.accounts) == 0 {
		return apply(b)
	}
	t := &s.accounts
	t.mu.Lock()
	defer t.mu.Unlock()
	serial := t.next
	t.next++
	b.Set(accountLogKey(serial), b.accounts)
	if err := apply(b); err != nil {
		return err
	}
	return t.Apply(serial, b.accounts)
}

// ViewAccounts calls use for each address that has an account. Asking for many at once is faster.
func (s *Store) ViewAccounts(addresses []base.Address, use func(i int, value []byte) error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.Done()
	return s.explain(s.accounts.View(addresses, use))
}

// ScanAccounts is Scan for the whole of the table Accounts.
func (s *Moment) ScanAccounts(visit func(key, value []byte) error) (err error) {
	key := Accounts.Key(nil)
	failure := s.accounts.Scan(func(address *base.Address, value []byte) error {
		key = append(key[:1], address[:]...)
		err = visit(key, value)
		return err
	})
	if err != nil {
		return err
	}
	return s.store.explain(failure)
}

// ClearAccounts deletes all accounts. Nothing else may use them meanwhile.
func (s *Store) ClearAccounts() error {
	b := s.NewBatch()
	b.Delete(runsKey)
	b.DeleteSpan(accountLog.All())
	return s.write(b, func(b *Batch) error {
		s.accounts.Close()
		if err := s.applySynced(b); err != nil {
			return err
		}
		return s.openAccounts()
	})
}

// migrateAccounts moves the accounts of version 1 out of Pebble. It may be cut short and run again.
func (s *Store) migrateAccounts() error {
	w, moved := s.NewBulk(), false
	err := s.Scan(Accounts.All(), func(key, value []byte) error {
		w.Set(key, value)
		moved = true
		return nil
	})
	if err != nil || !moved {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	b := s.NewBatch()
	b.DeleteSpan(Accounts.All())
	return s.Write(b)
}
