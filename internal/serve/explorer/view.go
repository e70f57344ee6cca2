package explorer

import (
	"cmp"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// view is one request's look at the ledger. All that its page names is as of one block.
type view struct {
	*explorer
	final *ledger.State
	// movementsFrom is taken before any block is read, since a migration moves it.
	movementsFrom base.Round

	tokens map[base.AssetID]*token
	// called has the accounts of the applications that the page's transactions call.
	called      map[base.Address]base.AppID
	knowsOwners bool
	// files are the reader's own, and are used until readersEnd.
	files      readersFiles
	readersEnd time.Time
	// typedBytes counts what the page has read by descriptions.
	descriptions map[base.AppID]description
	typedBytes   int
	// err is the first failure to read what a page merely names. It fails the page.
	err error
}

func (e *explorer) newView(r *http.Request) *view {
	final, isAwaited := r.Context().Value(awaitedState{}).(*ledger.State)
	if !isAwaited {
		final = e.Ledger.Final()
	}
	files, _ := r.Context().Value(readersFilesKey{}).(readersFiles)
	return &view{
		explorer:      e,
		final:         final,
		movementsFrom: e.Ledger.MovementsFrom(),
		tokens:        map[base.AssetID]*token{},
		called:        map[base.Address]base.AppID{},
		files:         files,
		descriptions:  map[base.AppID]description{},
	}
}

func (v *view) check(err error) { v.err = cmp.Or(v.err, err) }

// isPast reports whether the ledger has come beyond an ID, so that nothing can be created with it any more.
func (v *view) isPast(id books.Counter) bool {
	counter, err := books.CounterOf(v.final)
	v.check(err)
	return id <= counter
}

// party is an account with what it is known as. The zero party is left out of pages.
type party struct {
	Address base.Address `json:"address"`
	// Name is from the genesis.
	Name string `json:"name,omitempty"`
	// App is the application whose account it is.
	App *appRef `json:"app,omitempty"`
}

func (v *view) party(address base.Address) party {
	p := party{Address: address, Name: visible(v.names()[address])}
	if id := v.ownerOf(address); id != 0 {
		p.App = v.appRef(id)
	}
	return p
}

// ownerOf returns the application that controls an account, or 0.
func (v *view) ownerOf(address base.Address) base.AppID {
	if !v.knowsOwners {
		v.check(v.owners.learn(v.final, v.Index))
		v.knowsOwners = true
	}
	return cmp.Or(v.called[address], v.owners.of(address))
}

// noteCall lets a page name the account of an application that was deleted before the explorer saw it.
func (v *view) noteCall(id base.AppID) {
	if id != 0 {
		v.called[txn.AppAddress(id)] = id
	}
}

// appRef names an application. Its ID is 0 while its creation is pending.
type appRef struct {
	ID      base.AppID `json:"id,string"`
	Deleted bool       `json:"deleted,omitempty"`
}

func (v *view) appRef(id base.AppID) *appRef {
	record, err := v.final.Record(apps.AppKey(id))
	v.check(err)
	return &appRef{ID: id, Deleted: len(record) == 0 && id != 0 && v.isPast(books.Counter(id))}
}
