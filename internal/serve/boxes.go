package serve

import (
	"cmp"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxBoxPageBytes ends a page of large boxes early.
const maxBoxPageBytes = 1 << 20

// WriteBox answers with the box that a request names.
// Clients expect different words for a missing one from algod and from the indexer.
func WriteBox(w http.ResponseWriter, r *http.Request, s *ledger.State, missing string) error {
	id, err := PathApp(r)
	if err != nil {
		return err
	}
	name, err := base.ParseBytes(r.URL.Query().Get("name"))
	if err != nil {
		return web.BadParameter("name", err)
	}
	contents, found, err := apps.BoxOf(s, id, name[:min(len(name), books.MaxKeyBytes)])
	if err != nil {
		return err
	} else if !found {
		return web.Errorf(http.StatusNotFound, "%s", missing)
	}
	return web.WriteJSON(w, api.BoxReply{Name: name, Value: api.Listed(contents), Round: s.Round()})
}

// BoxQuery selects a page of an application's boxes.
type BoxQuery struct {
	Prefix, After []byte
	Limit         int
	Values        bool
	// gone is closed when nobody waits for the page. To list names, all the boxes' contents are read too.
	gone <-chan struct{}
}

// BoxQueryOf reads a request's parameters.
func BoxQueryOf(r *http.Request) (BoxQuery, error) {
	prefix, prefixErr := web.QueryValue(r, "prefix", nil, base.ParseBytes)
	after, afterErr := web.QueryValue(r, "next", nil, base.ParseBytes)
	limit, err := PageLimit(r)
	values, includeErr := Includes(r, "values")
	q := BoxQuery{Prefix: prefix, After: after, Limit: limit, Values: values, gone: r.Context().Done()}
	return q, cmp.Or(prefixErr, afterErr, includeErr, err)
}

// TokenAfter returns that from which a list goes on after a box.
func TokenAfter(b api.Box) string { return base.SpellBytes(b.Name) }

// Page returns boxes in the order of their names, and a token if there are more.
func (q *BoxQuery) Page(s *ledger.State, id base.AppID) (boxes []api.Box, next string, err error) {
	boxes, size := []api.Box{}, 0
	err = s.Boxes(id, q.Prefix, q.After, func(name, contents []byte) bool {
		if len(boxes) == q.Limit || size >= maxBoxPageBytes {
			next = TokenAfter(boxes[len(boxes)-1])
			return false
		}
		b := api.Box{Name: name}
		if q.Values {
			b.Value = append([]byte{}, contents...)
			size += len(contents)
		}
		boxes = append(boxes, b)
		return !q.abandoned()
	})
	if q.abandoned() {
		return nil, "", web.ErrStopping
	}
	return boxes, next, err
}

func (q *BoxQuery) abandoned() bool {
	select {
	case <-q.gone:
		return true
	default:
		return false
	}
}
