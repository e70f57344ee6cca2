package index

import (
	"bytes"
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// view is what one request sees of accounts, assets and applications: a final state, and the events up to it.
type view struct {
	x     *Index
	state *ledger.State
	// known are the rounds whose events are all there. In a view of the past, they end before the state's.
	known rounds
	// all takes in what is gone.
	all bool
}

// viewFor waits for the index, unless p has met an error. So it comes after a route's other parameters.
func (x *Index) viewFor(p *parser) (*view, error) {
	v := x.newView(p)
	p.fail(serve.CheckPresent(p.r, v.state))
	return v, v.await(p)
}

func (x *Index) newView(p *parser) *view {
	return &view{x: x, state: x.ledger.Final(), all: param(p, "include-all", false, web.ParseBool)}
}

func (v *view) await(p *parser) error {
	if p.err != nil {
		return p.err
	}
	_, err := v.x.Current(p.r.Context(), v.state.Round())
	v.known = rounds{first: v.x.gapEnd(), last: v.state.Round()}
	return err
}

// gap returns the round before which things that are gone may be missing from the answer, or 0.
func (v *view) gap() base.Round {
	if v.all {
		return v.known.first
	}
	return 0
}

// life is when a thing first began and last ended. Either is 0 if it is not known.
type life struct{ began, ended base.Round }

// lifeOf returns that of a thing which does or does not exist now, and whether the request is to see it.
func (v *view) lifeOf(s subject, exists bool) (_ life, visible bool, _ error) {
	if !exists && !v.all {
		return life{}, false, nil
	}
	first, err := v.x.findEvent(s, began, v.known, false)
	if err != nil {
		return life{}, false, err
	}
	last, err := v.x.findEvent(s, ended, v.known, true)
	l := life{began: first.Round, ended: last.Round}
	return l, exists || l != life{}, err
}

// firstOptIn returns when an account first opted in to an asset or an application. It is 0 unless that was created
// after the gap: an account may opt in again, so the first time could lie there.
func (v *view) firstOptIn(l life, joined subject) (base.Round, error) {
	if l.began == 0 || v.known.first == 0 {
		return l.began, nil
	}
	creation, err := v.x.findEvent(joined, began, v.known, false)
	if creation.Round == 0 {
		return 0, err
	}
	return l.began, err
}

// walk visits things in order, for as long as visit returns true.
type walk[K any] func(visit func(K) bool) error

// including adds to a walk through the ledger, if v needs them, those of a list that are gone.
func including[K any](v *view, list subject, by member[K], after K, existing walk[K]) walk[K] {
	if !v.all && !v.isPast() {
		return existing
	}
	return func(visit func(K) bool) error {
		var (
			next          *K
			readErr       error
			more, isBegun = true, false
		)
		// catchUp visits those of the list that come before a limit, if there is one, and passes the limit itself.
		catchUp := func(limit *K) {
			if !isBegun { // Only now, so that the list has whatever ended before the walk began.
				next, readErr = nextIn(v.x, list, by, after)
				isBegun = true
			}
			for more && next != nil && readErr == nil {
				order := -1
				if limit != nil {
					order = bytes.Compare(by.extend(nil, *next), by.extend(nil, *limit))
				}
				if order > 0 {
					return
				}
				more = order == 0 || visit(*next)
				next, readErr = nextIn(v.x, list, by, *next)
			}
		}
		err := existing(func(key K) bool {
			catchUp(&key)
			more = more && readErr == nil && visit(key)
			return more
		})
		if err != nil {
			return err
		}
		catchUp(nil)
		return readErr
	}
}

// narrowed returns all, or a walk to just one ID if that is not 0.
func narrowed[ID ~uint64](all walk[ID], after, only ID) walk[ID] {
	if only == 0 {
		return all
	}
	return func(visit func(ID) bool) error {
		if only > after {
			visit(only)
		}
		return nil
	}
}

// describer returns the item for a key, or nil if there is none to list.
type describer[K, Item any] func(K) (*Item, error)

// each passes on what a walk finds, for as long as take returns true.
func (describe describer[K, Item]) each(keys walk[K], take func(K, *Item) bool) error {
	var readErr error
	err := keys(func(key K) bool {
		var item *Item
		item, readErr = describe(key)
		return readErr == nil && take(key, item)
	})
	return cmp.Or(err, readErr)
}
