package index

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
)

const (
	// checkEvery is how many transactions a search examines between looks at its context.
	checkEvery = 256
	// maxPageBytes ends a page of very large transactions early.
	maxPageBytes = 4 << 20
)

var allRounds = rounds{last: math.MaxUint64}

// Transaction returns a confirmed transaction, or store.ErrNotFound.
func (x *Index) Transaction(id txn.ID) (Entry, error) { return x.withID(id, false) }

// transactionOrPayout is Transaction for any ID that a block lists.
func (x *Index) transactionOrPayout(id txn.ID) (Entry, error) { return x.withID(id, true) }

func (x *Index) withID(id txn.ID, orPayout bool) (e Entry, _ error) {
	err := x.read(func(r *reading) (err error) {
		for at := range postings.Places(r.lists.Number(digestKey(withID, &id)), x.span(allRounds, true)) {
			e, err = r.entry(placeOf(at))
			if errors.Is(err, store.ErrNotFound) && orPayout {
				e, err = r.payoutEntry(at.Round())
			}
			switch {
			case errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned):
			case err != nil || e.Txn.ID == id:
				return err
			}
		}
		e = Entry{}
		return fmt.Errorf("payment %s: %w", id, store.ErrNotFound)
	})
	return e, err
}

// Block returns the round of the final block with the given hash, and false if there is none.
func (x *Index) Block(hash base.Digest) (r base.Round, found bool, err error) {
	found, err = x.store.View(store.IndexBlocks.Key(hash[:]), func(value []byte) error {
		in := codec.NewReader(value)
		r = base.Round(in.Uint64())
		return in.Done("a round in the index")
	})
	return r, found, err
}

// Query selects transactions: those of one account newest first, or else all of them oldest first.
// What it names narrows what is read, so a search costs by what it finds. Only Keep makes that exact.
type Query struct {
	Account    *base.Address
	Asset      base.AssetID
	App        base.AppID
	Group      base.Digest
	Type       txn.Type
	NotePrefix []byte
	traits     []trait

	NewestFirst        bool
	MinRound, MaxRound base.Round
	// After continues an earlier page.
	After *Place
	Limit int
	// Keep, unless it is nil, leaves out the transactions for which it is false.
	Keep func(*Entry) bool
}

// Page is part of the answer to a Query.
type Page struct {
	Entries []Entry
	// Last is the last transaction examined, after which the next page starts.
	Last *Place
	// More reports whether any are left to examine.
	More bool
}

// Search returns the next page of what is indexed so far. It is cut short if ctx ends.
func (x *Index) Search(ctx context.Context, q Query) (page Page, _ error) {
	err := x.read(func(r *reading) error {
		var examined, size int
		for at := range r.places(q.list(r), q.span(x)) {
			late := examined%checkEvery == checkEvery-1 && ctx.Err() != nil
			page.More = len(page.Entries) == q.Limit || size >= maxPageBytes || late
			if page.More {
				break
			}
			e, err := r.entry(placeOf(at))
			if errors.Is(err, store.ErrPruned) {
				continue // Whoever must know finds that the first round has moved.
			} else if err != nil {
				return err
			}
			examined, page.Last = examined+1, &e.Place
			if q.Keep == nil || q.Keep(&e) {
				page.Entries, size = append(page.Entries, e), size+e.size()
			}
		}
		return nil
	})
	if err != nil {
		return Page{}, err
	}
	return page, nil
}

func (q *Query) backwards() bool { return q.Account != nil || q.NewestFirst }

// span returns the places that q has left to read.
func (q *Query) span(x *Index) postings.Range {
	span := x.span(rounds{first: q.MinRound, last: q.MaxRound}, q.backwards())
	if q.After != nil {
		return span.After(q.After.posting())
	}
	return span
}

func (q *Query) list(r *reading) postings.List {
	var all postings.All
	narrow := func(applies bool, k key) {
		if applies {
			all = append(all, r.lists.Number(k))
		}
	}
	narrow(!q.Group.IsZero(), digestKey(inGroup, &q.Group))
	if q.Account != nil {
		all = append(all, r.ofAccount(*q.Account, sent, sentFree, movedCoins, movedUnits, named))
	}
	narrow(q.Asset != 0, numberKey(ofAsset, q.Asset))
	narrow(q.App != 0, numberKey(ofApp, q.App))
	narrow(q.Type != 0, typeKey(q.Type))
	for _, t := range q.traits {
		narrow(true, numberKey(ofTrait, t))
	}
	if len(q.NotePrefix) > 0 {
		all = append(all, r.notes.Prefix(q.NotePrefix))
	}
	if len(all) > 0 {
		return all
	}
	return r.everything()
}
