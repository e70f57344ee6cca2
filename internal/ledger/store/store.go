// Package store keeps a node's chain and state in one folder: a Pebble database, and
// beside it plain files for the accounts and for large blocks.
//
// A block that may become final is saved once. Making it final is one atomic, synced write that
// refers to it and carries the ledger's changes. The first failed write or damaged file stops
// the store for good: every later call returns that error, and the folder is left as a power
// cut would leave it, which is a state that Open recovers from.
//
// docs/formats/store.md specifies the keys and values.
package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// Version is the version of the store's format. An older store gets it as it opens.
const Version = 4

// MaxOpenTables is how many of Pebble's files stay open, unless Options say otherwise.
const MaxOpenTables = 1000

const (
	defaultCacheBytes = 16 << 20
	// memTableBytes holds the IDs and accounts of a few full blocks. Pebble starts far smaller and doubles.
	memTableBytes = 8 << 20
)

// Errors that callers tell apart.
var (
	ErrNotFound = errors.New("not found")
	ErrPruned   = errors.New("no longer kept by this node")
	ErrClosed   = errors.New("the store is closed")
	ErrLocked   = errors.New("is in use by another process")
	ErrDamaged  = errors.New("is damaged")
)

// Options are a store's settings. The zero value suits a node.
type Options struct {
	FS         vfs.FS       // Nil means the disk.
	Log        *slog.Logger // Nil means silence.
	CacheBytes int64        // For what was read from disk.
	OpenTables int
	Sizes      Sizes
}

// Sizes say when data moves to a file of its own. Tests make them small. Zero means the default.
type Sizes struct {
	// LargeBlock is the size from which a block is worth a second sync. 64 KiB by default.
	LargeBlock int
	// BlockFile is the size from which a file takes no more blocks. 64 MiB by default.
	BlockFile int
	// RecentAccounts bounds the changes that are only in the log, which the next Open reads. 8 MiB by default.
	RecentAccounts int
	// MemTable is the size at which Pebble's log becomes a table. 8 MiB by default.
	MemTable int
	// BaseLevel is about what a compaction of new tables rewrites. 64 MiB by default.
	BaseLevel int64
	// LargeValue is the size from which a value goes to a blob file, which compactions leave alone. 1 KiB by default.
	LargeValue int
}

// Store is an open data folder. It is safe for concurrent use.
type Store struct {
	reader
	dir    string
	db     *pebble.DB
	guard  *guard
	tables sstable.ReaderOptions
	mark   *mark
	chain  chain

	accounts accountTable

	mu     sync.Mutex
	closed bool
	users  sync.WaitGroup // Calls and Moments that need db.

	writeMu sync.Mutex
	writes  uint64 // The number of synced writes since the folder was made.
}

// Open opens the store in dir, and makes it if there is none.
func Open(dir string, o Options) (*Store, error) {
	log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	disk := cmp.Or(o.FS, vfs.Default)
	if err := (Folder{FS: disk, Path: dir}).finishReplacing(); err != nil {
		return nil, err
	}
	s := &Store{dir: dir, guard: newGuard(disk, dir, log)}
	s.chain.filer.fromBytes = cmp.Or(o.Sizes.LargeBlock, 64<<10)
	s.chain.filer.fileBytes = cmp.Or(o.Sizes.BlockFile, 64<<20)
	s.accounts.recentBytes = cmp.Or(o.Sizes.RecentAccounts, 8<<20)
	err := s.guard.run(func() error {
		options := s.guard.options(o)
		options.EnsureDefaults()
		s.tables = options.MakeReaderOptions()
		db, err := pebble.Open(dir, options)
		s.db, s.reader = db, reader{s, db}
		return err
	})
	if err != nil {
		err = s.explainOpen(err)
		_ = s.release(false) // Pebble may have found damage and opened all the same.
		return nil, err
	}
	if err := s.load(); err != nil {
		_ = s.release(false) // It could only repeat err.
		return nil, err
	}
	return s, nil
}

func (g *guard) options(o Options) *pebble.Options {
	p := &pebble.Options{
		FS: g, Logger: g, EventListener: g.listener(),
		MaxOpenFiles: cmp.Or(o.OpenTables, MaxOpenTables),
		// Named, so that a newer Pebble does not change the format unasked.
		FormatMajorVersion: pebble.FormatValueSeparation,
		// Pebble takes its two memtables out of the cache's allowance.
		CacheSize:    cmp.Or(o.CacheBytes, defaultCacheBytes) + 2*int64(cmp.Or(o.Sizes.MemTable, memTableBytes)),
		MemTableSize: uint64(cmp.Or(o.Sizes.MemTable, memTableBytes)),
		// Tables hold only small records and references, so they are small, and each flush overlaps them all.
		L0CompactionThreshold: 8, L0StopWritesThreshold: 48,
		LBaseMaxBytes: o.Sizes.BaseLevel,
	}
	p.Levels[0].FilterPolicy = bloom.FilterPolicy(10) // The other levels inherit it.
	// Nearly every byte is of a key, a hash or a signature.
	p.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	p.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{
			Enabled: true, MinimumSize: cmp.Or(o.Sizes.LargeValue, 1<<10),
			// Large values have keys in round order, so their files never truly overlap.
			MaxBlobReferenceDepth: 1 << 20,
			RewriteMinimumAge:     5 * time.Minute, TargetGarbageRatio: 0.3,
		}
	}
	return p
}

var versionKey = Meta.Key([]byte("version"))

func (s *Store) load() error {
	version, found, err := s.number(versionKey)
	if err != nil {
		return err
	}
	if found && (version == 0 || version > Version) {
		return fmt.Errorf("data folder %s has format version %d, but this program reads versions 1 to %d",
			s.dir, version, Version)
	}
	if err := s.openMark(); err != nil {
		return err
	}
	if version != Version {
		b := s.NewBatch()
		b.setNumber(versionKey, Version)
		if err := s.Write(b); err != nil {
			return err
		}
	}
	for _, load := range []func() error{s.openAccounts, s.migrateAccounts, s.loadBlockFiles, s.loadChain} {
		if err := s.guard.run(load); err != nil {
			return err
		}
	}
	return nil
}

// Err returns what stopped the store, or nil.
func (s *Store) Err() error { return s.guard.err() }

// Failed is closed when a write fails or damage is found, also in the background.
func (s *Store) Failed() <-chan struct{} { return s.guard.failed }

// enter admits a call, which must end with users.Done. Pebble panics if used after Close.
func (s *Store) enter() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrClosed
	}
	if err := s.Err(); err != nil {
		return err
	}
	s.users.Add(1)
	return nil
}

// Close waits for calls in progress, closes every file and frees the folder, also after a failure. It returns Err.
func (s *Store) Close() error { return s.release(true) }

func (s *Store) release(flush bool) error {
	s.mu.Lock()
	again := s.closed
	s.closed = true
	s.mu.Unlock()
	if again {
		return s.Err()
	}
	defer s.guard.abandon()
	return s.explain(s.guard.tidy(func() (err error) {
		s.users.Wait()
		s.guard.calls.Wait()
		if s.db == nil {
			return nil
		}
		if s.accounts.Table != nil {
			s.accounts.Close()
		}
		s.chain.filer.close()
		if flush && s.Err() == nil {
			err = s.db.Flush() // The next start then has no log to replay.
		}
		return errors.Join(err, s.db.Close(), s.mark.close())
	}))
}
