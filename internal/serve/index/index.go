// Package index keeps the history of transactions, by ID, by account, by asset and by application,
// in the node's own store. It also keeps when accounts, holdings, assets and applications began and ended.
//
// It follows the final blocks and writes each in one batch with its own progress, so it is
// whole after any crash, and catches up whenever it is switched on. It never holds up a round:
// it is a query that waits, until the index has every block that was final when the query came.
package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Version is the version of the index's format.
const Version = 3

var progressKey = store.IndexMeta.Key(nil)

// Index is safe for concurrent use.
type Index struct {
	// DevMode, if it is set before Handler is called, leaves the payment of its fees out of each block.
	DevMode bool

	ledger    *ledger.Ledger
	store     *store.Store
	genesisID string
	inGenesis func() map[base.Address]bool
	encoding  web.Gate

	progress atomic.Pointer[progress]
	// feesFrom is the first round whose fees are indexed, where that is later than the first of all.
	feesFrom atomic.Uint64
	// eventsFrom is the same for events. eventsDone is closed once Run has seen it at 0.
	eventsFrom atomic.Uint64
	eventsDone chan struct{}
	floor      atomic.Uint64 // The rounds before it are being pruned.
}

// progress says that the rounds from first up to, but without, end are all indexed.
type progress struct {
	first, end base.Round
	passed     chan struct{} // Closed when a later progress takes this one's place.
}

// Open reads how far the index has come. Run takes it from there.
func Open(l *ledger.Ledger) (*Index, error) {
	s, p := l.Store(), &progress{passed: make(chan struct{})}
	version := byte(Version)
	_, err := s.View(progressKey, func(value []byte) error {
		in := codec.NewReader(value)
		version = in.Version(Version)
		p.first, p.end = base.Round(in.Uint64()), base.Round(in.Uint64())
		return in.Done("the index")
	})
	if err != nil {
		return nil, err
	}
	x := &Index{ledger: l, store: s, genesisID: l.Genesis().ID(), eventsDone: make(chan struct{})}
	x.encoding = web.NewPatientGate(maxLongEncodings, "long list being encoded")
	x.inGenesis = sync.OnceValue(func() map[base.Address]bool {
		accounts := map[base.Address]bool{}
		for _, a := range l.Genesis().Alloc {
			accounts[a.Address] = true
		}
		return accounts
	})
	x.progress.Store(p)
	if err := x.migrate(version, p); err != nil {
		return nil, err
	}
	fees, feesErr := x.storedRound(feesFromKey)
	events, eventsErr := x.storedRound(eventsFromKey)
	floor, floorErr := x.storedRound(floorKey)
	x.feesFrom.Store(uint64(fees))
	x.eventsFrom.Store(uint64(events))
	x.floor.Store(uint64(floor))
	return x, cmp.Or(feesErr, eventsErr, floorErr)
}

// Rounds returns the span of rounds that are indexed without a gap. first is above 0 only if
// the node lacked the blocks before it, or has pruned them.
func (x *Index) Rounds() (first, last base.Round) {
	oldest, p := x.store.First(), x.progress.Load()
	first = max(p.first, base.Round(x.floor.Load()))
	if oldest > p.end { // The index is about to skip the blocks that the node lacks.
		first = oldest
	}
	return first, p.end.Back(1)
}

// Run indexes final blocks until ctx ends, when it returns nil, or the store fails. Call it only once.
func (x *Index) Run(ctx context.Context) error {
	work, ctx := errgroup.WithContext(ctx)
	work.Go(func() error { return x.follow(ctx) })
	work.Go(func() error { return x.backfillFees(ctx) })
	work.Go(func() error { return x.backfillEvents(ctx) })
	return work.Wait()
}

func (p *progress) encode() []byte {
	return codec.Append64(codec.Append64([]byte{Version}, p.first), p.end)
}

func (x *Index) follow(ctx context.Context) error {
	for {
		before := x.progress.Load()
		r := max(before.end, x.store.First())
		var err error
		if r > 0 {
			err = x.ledger.Wait(ctx, r-1)
		}
		if err == nil {
			err = x.add(r, before)
		}
		if ctx.Err() != nil {
			return nil //nolint:nilerr // Being stopped is no failure.
		}
		if err != nil && (!errors.Is(err, store.ErrPruned) || x.store.First() <= r) {
			return fmt.Errorf("indexing block %d: %w", r, err)
		}
	}
}

func (x *Index) add(r base.Round, before *progress) error {
	header, entries, err := ReadBlock(x.ledger, r)
	if err != nil {
		return err
	}
	batch, hash := x.store.NewBatch(), header.Hash()
	batch.Set(store.IndexBlocks.Key(hash[:]), codec.Append64(nil, r))
	var key, value []byte
	for i := range entries {
		e := &entries[i]
		key, value = e.append(append(key[:0], byte(store.IndexPayments))), e.appendRecord(value[:0])
		batch.Set(key, value)
		key, value = append(append(key[:0], byte(store.IndexIDs)), e.Txn.ID[:]...), e.append(value[:0])
		batch.Set(key, value)
		list := func(party base.Address) {
			if !party.IsZero() {
				key = e.append(append(append(key[:0], byte(store.IndexAccounts)), party[:]...))
				batch.Set(key, nil)
			}
		}
		for part := range e.All() {
			if id := part.AssetID(); id != 0 {
				batch.Set(assetKey(id, e.Place), nil)
			}
			for _, party := range part.parties() {
				list(party)
			}
			if call := part.Txn.Call; call != nil {
				batch.Set(appKey(part.AppID(), e.Place), nil)
				for _, party := range call.Accounts {
					list(party)
				}
			}
		}
	}
	addEvents(batch, entries)
	x.addFees(batch, header, entries)
	after := &progress{max(before.first, base.Round(x.floor.Load())), r + 1, make(chan struct{})}
	if r > before.end {
		after.first = r
	}
	batch.Set(progressKey, after.encode())
	// The block is on disk already, so a batch that a power cut loses is simply made again.
	if err := x.store.WriteUnsynced(batch); err != nil {
		return err
	}
	x.progress.Store(after)
	close(before.passed)
	return nil
}

// Await returns once round r is indexed, or with ctx's error.
func (x *Index) Await(ctx context.Context, r base.Round) error {
	for p := x.progress.Load(); p.end <= r; p = x.progress.Load() {
		select {
		case <-p.passed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
