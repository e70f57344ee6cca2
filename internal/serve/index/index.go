// Package index finds transactions and their movements: by ID, account, asset, application, group, type and note.
// It holds only their places, and reads the rest from the ledger's blocks. It also keeps when accounts, holdings,
// assets and applications began and ended.
//
// It follows the final blocks and writes its progress last, so it is whole after any crash, and catches up
// whenever it is switched on. It never holds up a round: it is a query that waits, until the index has every
// block that was final when the query came.
package index

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// A merge of the largest runs takes a second or two. Those of notes are small, since a search may read one whole.
var (
	listsShape = postings.Shape{Letter: store.IndexLists, KeyBytes: 8, RunEntries: 16 << 20}
	notesShape = postings.Shape{Letter: store.IndexNotes, KeyBytes: postings.MaxKeyBytes, RunEntries: 512 << 10}
)

// Index is safe for concurrent use.
type Index struct {
	// DevMode, if it is set before Handler is called, leaves the payment of its fees out of each block.
	DevMode bool

	ledger    *ledger.Ledger
	store     *store.Store
	genesisID string
	// inGenesis has the place of each of its accounts.
	inGenesis func() map[base.Address]int
	encoding  web.Gate

	secret       secret
	lists, notes *postings.Table
	progress     atomic.Pointer[progress]
	holds        holds
}

// Open reads how far the index has come. Run takes it from there.
func Open(l *ledger.Ledger) (*Index, error) {
	x := &Index{
		ledger:    l,
		store:     l.Store(),
		genesisID: l.Genesis().ID(),
		encoding:  web.NewPatientGate(maxLongEncodings, "long list being encoded"),
	}
	x.inGenesis = sync.OnceValue(func() map[base.Address]int {
		accounts := map[base.Address]int{}
		for i, a := range l.Genesis().Alloc {
			accounts[a.Address] = i
		}
		return accounts
	})
	if err := x.loadProgress(); err != nil {
		return nil, err
	}
	lists, listsErr := postings.Open(x.store, listsShape)
	notes, notesErr := postings.Open(x.store, notesShape)
	x.lists, x.notes = lists, notes
	return x, cmp.Or(listsErr, notesErr)
}

// Run indexes final blocks until ctx ends, when it returns nil, or the store fails. Call it only once.
func (x *Index) Run(ctx context.Context) error {
	work, ctx := errgroup.WithContext(ctx)
	for _, task := range []func(context.Context) error{x.follow, x.followPruning, x.lists.Merge, x.notes.Merge} {
		work.Go(func() error { return task(ctx) })
	}
	return work.Wait()
}
