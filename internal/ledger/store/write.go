package store

import (
	"encoding/binary"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

// retainedBatchBytes lets the buffer of a full block serve the next one.
const retainedBatchBytes = 2 << 20

// Batch gathers changes that are written all together or not at all. It is written at most once.
type Batch struct {
	b        *pebble.Batch
	accounts []byte // A record for the accounts' log.
}

// NewBatch returns an empty batch.
func (s *Store) NewBatch() *Batch {
	return &Batch{b: s.db.NewBatch(pebble.WithMaxRetainedSizeBytes(retainedBatchBytes))}
}

// Set gives a key a value. It copies both. Only Pebble's indexed batches can fail here.
func (b *Batch) Set(key, value []byte) {
	if isAccount(key) {
		b.accounts = accounts.AppendEntry(b.accounts, (*base.Address)(key[1:]), value)
	} else {
		_ = b.b.Set(key, value, nil)
	}
}

// ReserveAccounts makes room for a number of changes to accounts.
func (b *Batch) ReserveAccounts(n int) {
	b.accounts = slices.Grow(b.accounts, n*accounts.UsualEntryBytes)
}

// Delete removes a key.
func (b *Batch) Delete(key []byte) {
	if isAccount(key) {
		b.Set(key, nil)
	} else {
		_ = b.b.Delete(key, nil)
	}
}

// DeleteSpan removes every key of a span.
func (b *Batch) DeleteSpan(span Span) {
	if string(span.From) < string(span.To) {
		_ = b.b.DeleteRange(span.From, span.To, nil)
	}
}

// Size returns the number of bytes gathered.
func (b *Batch) Size() int { return b.b.Len() + len(b.accounts) }

func (b *Batch) setNumber(key []byte, n uint64) { b.Set(key, binary.BigEndian.AppendUint64(nil, n)) }

// fill gives a key a value of a known size, which encode appends in place.
func (b *Batch) fill(key []byte, size int, encode func([]byte) []byte) {
	op := b.b.SetDeferred(len(key), size)
	copy(op.Key, key)
	if len(encode(op.Value[:0:size])) != size {
		panic("store: a value is not of the size promised")
	}
	_ = op.Finish()
}

// Write returns once b, and every batch written before it, is on disk.
func (s *Store) Write(b *Batch) error { return s.write(b, s.applySynced) }

func (s *Store) applySynced(b *Batch) error {
	// The count must rise in the log's order, but concurrent writers still share one sync.
	s.writeMu.Lock()
	s.writes++
	writes := s.writes
	b.setNumber(writesKey, writes)
	err := s.db.ApplyNoSyncWait(b.b, pebble.Sync)
	s.writeMu.Unlock()
	if err != nil {
		return err
	}
	if err := b.b.SyncWait(); err != nil {
		return err
	}
	return s.mark.raise(writes)
}

// WriteUnsynced does not wait for the disk. A power cut may lose b, but then also every later batch.
func (s *Store) WriteUnsynced(b *Batch) error {
	return s.write(b, func(b *Batch) error { return s.db.Apply(b.b, pebble.NoSync) })
}

func (s *Store) write(b *Batch, apply func(*Batch) error) error {
	if err := s.change(func() error { return s.applyWithAccounts(b, apply) }); err != nil {
		return err
	}
	return b.b.Close()
}

// change runs something that writes, and stops the store if that fails.
func (s *Store) change(f func() error) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.users.Done()
	if err := s.guard.run(f); err != nil {
		return s.guard.fail(s.explain(err))
	}
	return nil
}

// bulkBytes is the size at which a Bulk writes what it has.
const bulkBytes = 1 << 20

// Bulk writes more than fits in memory, in unsynced batches.
type Bulk struct {
	store *Store
	batch *Batch
	err   error
}

// NewBulk starts a bulk write.
func (s *Store) NewBulk() *Bulk { return &Bulk{store: s, batch: s.NewBatch()} }

// Set gives a key a value.
func (w *Bulk) Set(key, value []byte) { w.batch.Set(key, value); w.spill() }

// Delete removes a key.
func (w *Bulk) Delete(key []byte) { w.batch.Delete(key); w.spill() }

// DeleteSpan removes every key of a span.
func (w *Bulk) DeleteSpan(span Span) { w.batch.DeleteSpan(span); w.spill() }

func (w *Bulk) spill() {
	if w.batch.Size() >= bulkBytes {
		_ = w.Flush() // The caller's own Flush returns it.
	}
}

// Flush writes what is left, unsynced, and returns the first error so far.
func (w *Bulk) Flush() error {
	if w.err == nil {
		w.err = w.store.WriteUnsynced(w.batch)
	}
	w.batch = w.store.NewBatch()
	return w.err
}
