package index

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

const (
	// checkEvery is how many transactions a search examines between looks at its context.
	checkEvery = 1024
	// maxPageBytes ends a page of very large transactions early.
	maxPageBytes = 4 << 20
)

// Transaction returns a confirmed transaction, or store.ErrNotFound.
func (x *Index) Transaction(id txn.ID) (Entry, error) {
	value, found, err := x.store.Get(store.IndexIDs.Key(id[:]))
	if err != nil {
		return Entry{}, err
	} else if !found {
		return Entry{}, fmt.Errorf("payment %s: %w", id, store.ErrNotFound)
	}
	return x.at(value)
}

// at returns the transaction at an encoded place, to which another record refers.
func (x *Index) at(place []byte) (Entry, error) {
	p, err := readPlace(place)
	if err != nil {
		return Entry{}, x.store.Damaged(err)
	}
	record, _, err := x.store.Get(store.IndexPayments.Key(place))
	if err != nil {
		return Entry{}, err
	}
	e, err := readRecord(p, record)
	if err != nil {
		return Entry{}, x.store.Damaged(fmt.Errorf("payment %d of block %d in the index: %w", p.Offset, p.Round, err))
	}
	return e, nil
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

// Latest returns the last n transactions, newest first.
func (x *Index) Latest(n int) (entries []Entry, err error) {
	var readErr error
	err = x.store.WalkKeys(store.IndexPayments.All(), true, func(key []byte) bool {
		var e Entry
		if e, readErr = x.at(key[1:]); readErr == nil {
			entries = append(entries, e)
		}
		return readErr == nil && len(entries) < n
	})
	return entries, errors.Join(err, readErr)
}

// Query selects transactions: those of one account newest first, or else all of them oldest first.
type Query struct {
	Account *base.Address
	// Asset, without an Account, narrows what is read to the transactions of that asset.
	Asset base.AssetID
	// App does the same, without an Asset.
	App                base.AppID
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
func (x *Index) Search(ctx context.Context, q Query) (page Page, err error) {
	var examined, size int
	var readErr error
	err = x.store.WalkKeys(q.span(), q.backwards(), func(key []byte) bool {
		late := examined%checkEvery == checkEvery-1 && ctx.Err() != nil
		page.More = len(page.Entries) == q.Limit || size >= maxPageBytes || late
		if page.More {
			return false
		}
		var e Entry
		if e, readErr = x.at(key[max(0, len(key)-placeBytes):]); readErr != nil {
			return false
		}
		examined, page.Last = examined+1, &e.Place
		if q.Keep == nil || q.Keep(&e) {
			page.Entries, size = append(page.Entries, e), size+len(e.Txn.Raw)+len(e.Append(nil))
		}
		return true
	})
	if readErr != nil {
		return Page{}, readErr
	}
	return page, err
}

func (q *Query) backwards() bool { return q.Account != nil || q.NewestFirst }

// key returns that of a place, in the table which q reads.
func (q *Query) key(p Place) []byte {
	switch {
	case q.Account != nil:
		return p.append(store.IndexAccounts.Key(q.Account[:]))
	case q.Asset != 0:
		return assetKey(q.Asset, p)
	case q.App != 0:
		return appKey(q.App, p)
	}
	return p.append(store.IndexPayments.Key(nil))
}

// covers reports whether a place is among those that q has left to read.
func (q *Query) covers(p Place) bool {
	key, span := q.key(p), q.span()
	return bytes.Compare(key, span.From) >= 0 && bytes.Compare(key, span.To) < 0
}

func (q *Query) span() store.Span {
	span := store.Span{From: q.key(Place{q.MinRound, 0}), To: q.key(Place{q.MaxRound, lastOffset})}
	if q.After == nil {
		return span
	}
	if after := q.key(*q.After); q.backwards() && bytes.Compare(after, span.To) < 0 {
		span.To = after
	} else if !q.backwards() && bytes.Compare(after, span.From) >= 0 {
		span.From = append(after, 0)
	}
	return span
}

func assetKey(id base.AssetID, p Place) []byte {
	return p.append(codec.Append64(store.IndexAssets.Key(nil), id))
}

func appKey(id base.AppID, p Place) []byte {
	return p.append(codec.Append64(store.IndexApps.Key(nil), id))
}
