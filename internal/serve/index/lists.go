package index

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
)

// reading is one request's look at the lists, and at the blocks that they point into.
type reading struct {
	shelf
	hasher       *hasher
	lists, notes *postings.Reader
}

// read calls use with the index as it is now.
func (x *Index) read(use func(*reading) error) error {
	lists, err := x.lists.NewReader()
	if err != nil {
		return err
	}
	defer lists.Close()
	notes, err := x.notes.NewReader()
	if err != nil {
		return err
	}
	defer notes.Close()
	err = use(&reading{shelf: shelf{x: x}, hasher: x.secret.newHasher(), lists: lists, notes: notes})
	return cmp.Or(lists.Err(), notes.Err(), err)
}

// ofAccount returns the places in any of some of an account's lists.
func (r *reading) ofAccount(account base.Address, classes ...class) (all postings.Any) {
	for _, c := range classes {
		all = append(all, r.lists.Number(r.hasher.account(c, &account)))
	}
	return all
}

// everything returns the places of all transactions.
func (r *reading) everything() (all postings.Any) {
	for t := txn.Pay; t <= txn.AppCall; t++ {
		all = append(all, r.lists.Number(typeKey(t)))
	}
	return all
}

// span returns the places of some rounds, as far as they are indexed and their blocks are kept.
func (x *Index) span(within rounds, backwards bool) postings.Range {
	first, last := x.Rounds()
	return postings.Range{
		First:     postings.At(max(within.first, first), 0),
		Last:      postings.At(min(within.last, last), postings.LastOffset),
		Backwards: backwards,
	}
}

// firstOf returns the first transaction of a list that passes a test, or nil.
func (r *reading) firstOf(list postings.List, within postings.Range, test func(*Entry) bool) (*Entry, error) {
	for at := range postings.Places(list, within) {
		e, err := r.entry(placeOf(at))
		if err != nil {
			return nil, err
		} else if test(&e) {
			return &e, nil
		}
	}
	return nil, nil
}
