package index

import (
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// list gathers one page of a list whose items have keys of type K.
type list[K, Item any] struct {
	items    []Item
	last     K // Of the last item examined.
	examined int
	limit    int
	// full ends the page early.
	full, late bool
	r          *http.Request
	deadline   time.Time
}

func newList[K, Item any](p *parser) *list[K, Item] {
	return &list[K, Item]{items: []Item{}, limit: p.limit(), r: p.r, deadline: time.Now().Add(maxSearchTime)}
}

// offer takes the next item if it is wanted, and reports whether there is room and time for more.
func (l *list[K, Item]) offer(key K, item Item, wanted bool) bool {
	l.last = key
	l.examined++
	if wanted {
		l.items = append(l.items, item)
	}
	l.late = l.examined%checkEvery == 0 && (l.r.Context().Err() != nil || time.Now().After(l.deadline))
	return len(l.items) < l.limit && !l.full && !l.late
}

// token returns that from which the list goes on. As with transactions, only an empty page is the end.
func (l *list[K, Item]) token() string {
	if len(l.items) == 0 {
		return ""
	}
	return fmt.Sprint(l.last)
}

// write answers with a reply that holds the items, unless time ran out before there was one.
func (l *list[K, Item]) write(w http.ResponseWriter, reply any) error {
	if l.late && len(l.items) == 0 {
		return web.Errorf(http.StatusBadRequest,
			"the search found nothing in %s: narrow it, or go on with next=%v", maxSearchTime, l.last)
	}
	return web.WriteJSON(w, reply)
}

// within returns a test for the parameters that bound an amount.
func within[N ~uint64](p *parser) func(N) bool {
	bound := func(text string) (*N, error) {
		n, err := web.ParseNumber[N](text)
		return &n, err
	}
	above, below := param(p, "currency-greater-than", nil, bound), param(p, "currency-less-than", nil, bound)
	return func(n N) bool { return (above == nil || n > *above) && (below == nil || n < *below) }
}
