package serve

import (
	"cmp"
	"encoding/base64"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxBoxPageBytes ends a page of large boxes early.
const maxBoxPageBytes = 1 << 20

// Box is an item of a list of boxes.
type Box struct {
	Name  []byte `json:"name"`
	Value []byte `json:"value,omitzero"`
}

// WriteBox answers with the box that a request names. Clients expect different words for a missing one from algod and from the indexer.
func WriteBox(w http.ResponseWriter, r *http.Request, s *ledger.State, missing string) error {
	id, idErr := PathApp(r)
	name, err := base.ParseBytes(r.URL.Query().Get("name"))
	if err != nil {
		err = web.BadParameter("name", err)
	}
	if err := cmp.Or(idErr, err); err != nil {
		return err
	}
	contents, found, err := money.BoxOf(s, id, name[:min(len(name), money.MaxKeyBytes)])
	if err != nil {
		return err
	} else if !found {
		return web.Errorf(http.StatusNotFound, "%s", missing)
	}
	return web.WriteJSON(w, struct {
		Box
		Round base.Round `json:"round"`
	}{Box{name, contents}, s.Round()})
}

// BoxQuery selects a page of an application's boxes.
type BoxQuery struct {
	Prefix, After []byte
	Limit         int
	Values        bool
}

// BoxQueryOf reads a request's parameters.
func BoxQueryOf(r *http.Request) (BoxQuery, error) {
	prefix, prefixErr := web.QueryValue(r, "prefix", nil, base.ParseBytes)
	after, afterErr := web.QueryValue(r, "next", nil, base.ParseBytes)
	limit, err := PageLimit(r)
	return BoxQuery{prefix, after, limit, r.URL.Query().Get("include") == "values"}, cmp.Or(prefixErr, afterErr, err)
}

// Token returns that from which a list goes on after b.
func (b *Box) Token() string { return "b64:" + base64.StdEncoding.EncodeToString(b.Name) }

// Page returns boxes in the order of their names, and a token if there are more.
func (q *BoxQuery) Page(s *ledger.State, id base.AppID) (boxes []Box, next string, err error) {
	boxes, size := []Box{}, 0
	err = s.Boxes(id, q.Prefix, q.After, func(name, contents []byte) bool {
		if len(boxes) == q.Limit || size >= maxBoxPageBytes {
			next = boxes[len(boxes)-1].Token()
			return false
		}
		b := Box{Name: name}
		if q.Values {
			b.Value, size = append([]byte{}, contents...), size+len(contents)
		}
		boxes = append(boxes, b)
		return true
	})
	return boxes, next, err
}
