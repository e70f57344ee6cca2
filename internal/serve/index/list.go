package index

import (
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// list gathers one page of a list whose items have keys of type K.
type list[K, Item any] struct {
	items []Item
	last  K // Of the last item examined.
	limit int
	// full ends the page early.
	full     bool
	r        *http.Request
	deadline time.Time
}

func newList[K, Item any](p *parser) *list[K, Item] {
	return &list[K, Item]{items: []Item{}, limit: p.limit(), r: p.r, deadline: time.Now().Add(maxSearchTime)}
}

// fill takes the items that a walk leads to, while there is room and time.
// It fails if time runs out before there is one.
func (l *list[K, Item]) fill(keys walk[K], describe describer[K, Item]) error {
	late := false
	err := describe.each(keys, func(key K, item *Item) bool {
		l.last = key
		if item != nil {
			l.items = append(l.items, *item)
		}
		late = l.r.Context().Err() != nil || time.Now().After(l.deadline)
		return len(l.items) < l.limit && !l.full && !late
	})
	if err == nil && late && len(l.items) == 0 {
		return web.Errorf(http.StatusBadRequest,
			"the search found nothing in %s: narrow it, or go on with next=%v", maxSearchTime, l.last)
	}
	return err
}

// token returns that from which the list goes on. As with transactions, only an empty page is the end.
func (l *list[K, Item]) token() string {
	if len(l.items) == 0 {
		return ""
	}
	return fmt.Sprint(l.last)
}
