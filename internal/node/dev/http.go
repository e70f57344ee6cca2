package dev

import (
	"context"
	"net/http"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// apiHandler answers the routes that control the node itself, and leaves the others to the chain of the moment.
func (n *Node) apiHandler() http.Handler {
	control := web.NewRouter(web.TokenHeader, n.config.Token, "")
	control.PrivateNetwork = true
	control.Handle("GET /v2/devmode/blocks/offset", web.User, n.serveOffset)
	control.Handle("POST /v2/devmode/blocks/offset/{offset}", web.User, n.serveSetOffset)
	control.Handle("POST /allot/v1/dev/advance", web.User, n.serveAdvance)
	control.Handle("POST /allot/v1/dev/snapshots", web.User, n.serveSnapshot)
	control.Handle("POST /allot/v1/dev/snapshots/{id}/revert", web.User, n.serveRevert)
	control.Handle("DELETE /allot/v1/dev/snapshots/{id}", web.User, n.serveDelete)
	others := n.forward(func(c *chain) http.Handler { return c.routes })
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/v2/devmode/") || strings.HasPrefix(r.URL.Path, "/allot/v1/dev/") {
			control.ServeHTTP(w, r)
		} else {
			others.ServeHTTP(w, r)
		}
	})
}

// forward passes requests to the chain. A read that waits, as for a block, gives way when the chain
// is about to close, and is then put to the next one. So its client notices no snapshot.
func (n *Node) forward(routes func(*chain) http.Handler) http.Handler {
	stopped := web.NewRouter(web.TokenHeader, "", "")
	stopped.Refuse(errStopped, "/{$}", "/{first}", "/{first}/")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for {
			var again <-chan struct{}
			err := n.use(func(c *chain) error {
				if r.Method != http.MethodGet {
					routes(c).ServeHTTP(w, r)
					return nil
				}
				ctx, cancel := context.WithCancel(r.Context())
				defer cancel()
				defer context.AfterFunc(c.ctx, cancel)()
				reply := &yielding{ResponseWriter: w, closing: c.ctx}
				if routes(c).ServeHTTP(reply, r.WithContext(ctx)); reply.yielded {
					again = c.replaced
				}
				return nil
			})
			if err != nil {
				stopped.ServeHTTP(w, r)
			}
			if again == nil {
				return
			}
			<-again
			clear(w.Header())
		}
	})
}

// yielding drops a failure that comes once the chain is about to close.
type yielding struct {
	http.ResponseWriter
	closing context.Context
	yielded bool
}

func (y *yielding) WriteHeader(status int) {
	if y.yielded = status >= http.StatusInternalServerError && y.closing.Err() != nil; !y.yielded {
		y.ResponseWriter.WriteHeader(status)
	}
}

func (y *yielding) Write(b []byte) (int, error) {
	if y.yielded {
		return len(b), nil
	}
	return y.ResponseWriter.Write(b)
}

func (y *yielding) Unwrap() http.ResponseWriter { return y.ResponseWriter }

func (n *Node) serveOffset(w http.ResponseWriter, _ *http.Request) error {
	c := n.readClock()
	if !c.stepped {
		return web.Errorf(http.StatusNotFound, "no timestamp offset is set, so blocks have the machine's time")
	}
	return web.WriteJSON(w, map[string]Seconds{"offset": c.offset})
}

func (n *Node) serveSetOffset(w http.ResponseWriter, r *http.Request) error {
	offset, err := web.PathValue(r, "offset", web.ParseNumber[Seconds])
	if err != nil {
		return err
	}
	if err := n.SetOffset(offset); err != nil {
		return err
	}
	return web.WriteJSON(w, struct{}{})
}

// placeJSON says where the chain is after a call.
type placeJSON struct {
	ID    SnapshotID `json:"id,omitempty"`
	Round base.Round `json:"round"`
}

func (n *Node) serveAdvance(w http.ResponseWriter, r *http.Request) error {
	rounds, err := web.QueryValue(r, "rounds", 1, web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	last, err := n.Advance(r.Context(), rounds)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, placeJSON{Round: last})
}

func (n *Node) serveSnapshot(w http.ResponseWriter, _ *http.Request) error {
	id, round, err := n.Snapshot()
	if err != nil {
		return err
	}
	return web.WriteJSON(w, placeJSON{id, round})
}

func (n *Node) serveRevert(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "id", web.ParseNumber[SnapshotID])
	if err != nil {
		return err
	}
	round, err := n.Revert(id)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, placeJSON{id, round})
}

func (n *Node) serveDelete(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "id", web.ParseNumber[SnapshotID])
	if err != nil {
		return err
	}
	if err := n.DeleteSnapshot(id); err != nil {
		return err
	}
	return web.WriteJSON(w, struct{}{})
}
