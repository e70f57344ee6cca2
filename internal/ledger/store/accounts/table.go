// Package accounts keeps any number of accounts on disk, at about one read of one page for each lookup.
//
// It is a small log-structured merge tree for keys of one size. Its owner logs each record of
// changes and then applies it here. Recent changes stay in memory until they are written out as
// a sorted run, and runs of like size are merged. The owner also keeps the manifest that lists
// the runs, so one write of its own both adopts a run and drops the records that it covers.
//
// A general store would do the same, but in Pebble a payment among ten million accounts costs four times as much.
package accounts

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
)

// maxFull is the number of full sets of recent changes that may wait for the disk before Apply does.
const maxFull = 2

// Serial numbers the records of the log, in order.
type Serial uint64

// Config ties a table to its owner.
type Config struct {
	FS  vfs.FS
	Dir string
	// RecentBytes is the size of the changes from which they are written out as a run.
	RecentBytes int
	// Save makes a manifest durable, after all records applied so far. Those before next may go with it.
	Save func(manifest []byte, next Serial) error
	// Go runs background work. After an error from that, the owner must stop.
	Go func(work func() error)
}

// Table is safe for concurrent use, with one caller of Apply at a time.
type Table struct {
	Config
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup

	mu      sync.RWMutex
	changed *sync.Cond // On mu.
	recent  []*recent  // Oldest first. All but the last are full.
	runs    []*run     // Oldest first. The slice is replaced, never changed.
	numbers uint64     // Of the last run begun.

	saveMu   sync.Mutex // Held from making a manifest until runs agrees with it.
	saved    Serial
	obsolete []string // Files that could not be removed yet.
}

// Open opens the runs of a manifest, which is empty for a new table, and removes any others.
// The caller then applies the records that it still has.
func Open(c Config, manifest []byte) (*Table, error) {
	t := &Table{Config: c, recent: []*recent{newRecent(0, 0)}}
	t.changed = sync.NewCond(&t.mu)
	t.ctx, t.cancel = context.WithCancel(context.Background())
	if err := t.load(manifest); err != nil {
		t.Close()
		return nil, err
	}
	for _, work := range []func() error{t.writeRecent, t.mergeRuns} {
		t.workers.Add(1)
		c.Go(func() error {
			defer t.workers.Done()
			defer t.stop() // So that Apply does not wait for work that has failed.
			if err := work(); !errors.Is(err, context.Canceled) {
				return err
			}
			return nil
		})
	}
	return t, nil
}

func (t *Table) load(manifest []byte) (err error) {
	for len(manifest) > 0 {
		var info runInfo
		n, err := binary.Decode(manifest, binary.BigEndian, &info)
		if err != nil {
			return errors.New("the list of the accounts' files is cut off")
		}
		r, err := openRun(t.FS, t.Dir, info)
		if err != nil {
			return err
		}
		t.runs, t.numbers, manifest = append(t.runs, r), max(t.numbers, info.Number), manifest[n:]
	}
	names, err := t.FS.List(t.Dir)
	for _, name := range names {
		hasName := func(r *run) bool { return r.name() == name }
		if strings.HasSuffix(name, RunSuffix) && !slices.ContainsFunc(t.runs, hasName) {
			_ = t.FS.Remove(t.FS.PathJoin(t.Dir, name)) // If it stays, it only takes space.
		}
	}
	return err
}

func (t *Table) stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cancel()
	t.changed.Broadcast()
}

// Close ends the background work. Recent changes are left to the log.
func (t *Table) Close() {
	t.stop()
	t.workers.Wait()
	t.mu.Lock()
	defer t.mu.Unlock()
	release(t.runs)
	t.runs = nil
}

// Apply takes a record of entries that is in the log. It waits if the disk is far behind.
func (t *Table) Apply(serial Serial, record []byte) error {
	if err := checkEntries(record); err != nil {
		return fmt.Errorf("record %d of the accounts' log: %w", serial, err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for len(t.recent) > maxFull && t.ctx.Err() == nil {
		t.changed.Wait()
	}
	r := t.recent[len(t.recent)-1]
	r.add(record)
	r.next = serial + 1
	if len(r.entries) >= t.RecentBytes {
		t.recent = append(t.recent, newRecent(t.RecentBytes+len(record), r.accounts))
		t.changed.Broadcast()
	}
	return nil
}

func hold(runs []*run) []*run {
	for _, r := range runs {
		r.users.Add(1)
	}
	return runs
}

func release(runs []*run) {
	for _, r := range runs {
		r.release()
	}
}

// Moment is a table at one moment.
type Moment struct {
	runs   []*run
	recent [][]byte
}

// Moment returns the table as it is now. It copies nothing.
func (t *Table) Moment() *Moment {
	t.mu.RLock()
	defer t.mu.RUnlock()
	s := &Moment{runs: hold(t.runs)}
	for _, r := range t.recent {
		s.recent = append(s.recent, r.entries)
	}
	return s
}

// Scan visits all accounts in order, until visit fails. Its arguments are good until it returns.
func (s *Moment) Scan(visit func(address *base.Address, value []byte) error) error {
	latest := newRecent(0, 0)
	for _, entries := range s.recent {
		latest.add(entries)
	}
	return merge(append(cursorsOf(s.runs), latest.sorted()), func(e entry) error {
		if len(e.value()) == 0 {
			return nil
		}
		return visit(e.address(), e.value())
	})
}

// Close lets go of the moment's files.
func (s *Moment) Close() { release(s.runs) }
