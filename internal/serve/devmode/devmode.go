// Package devmode serves the routes that control a node in developer mode: its clock, empty blocks and snapshots.
package devmode

import (
	"context"
	"net/http"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Seconds is a step of the clock.
type Seconds uint64

// SnapshotID names a snapshot for as long as the node runs.
type SnapshotID uint64

// Node is a node in developer mode. It marks its refusals with package refuse.
type Node interface {
	Offset() (_ Seconds, isSet bool)
	SetOffset(Seconds) error
	Advance(_ context.Context, rounds base.Round) (last base.Round, _ error)
	Snapshot() (SnapshotID, base.Round, error)
	Revert(SnapshotID) (base.Round, error)
	DeleteSnapshot(SnapshotID) error
}

type service struct{ node Node }

// Routes returns those that control a node.
func Routes(n Node, token string) *web.Router {
	s, control := service{n}, web.NewRouter(web.TokenHeader, token, "")
	control.PrivateNetwork = true
	control.Handle("GET /v2/devmode/blocks/offset", web.User, s.offset)
	control.Handle("POST /v2/devmode/blocks/offset/{offset}", web.Send, web.NoBody(s.setOffset))
	control.Handle("POST /allot/v1/dev/advance?rounds", web.Send, web.NoBody(s.advance))
	control.Handle("POST /allot/v1/dev/snapshots", web.Send, web.NoBody(s.snapshot))
	control.Handle("POST /allot/v1/dev/snapshots/{id}/revert", web.Send, web.NoBody(s.revert))
	control.Handle("DELETE /allot/v1/dev/snapshots/{id}", web.Send, web.NoBody(s.delete))
	return control
}

// Handler answers the routes that control a node, and leaves the rest to others.
func Handler(n Node, token string, others http.Handler) http.Handler {
	control := Routes(n, token)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		isDev := strings.HasPrefix(r.URL.Path, "/v2/devmode/") || strings.HasPrefix(r.URL.Path, "/allot/v1/dev/")
		if isDev && !strings.HasSuffix(r.URL.Path, "/spec") { // Package specs needs the ledger.
			control.ServeHTTP(w, r)
		} else {
			others.ServeHTTP(w, r)
		}
	})
}

func (s service) offset(w http.ResponseWriter, _ *http.Request) error {
	offset, isSet := s.node.Offset()
	if !isSet {
		return web.Errorf(http.StatusNotFound, "no timestamp offset is set, so blocks have the machine's time")
	}
	return web.WriteJSON(w, map[string]Seconds{"offset": offset})
}

func (s service) setOffset(w http.ResponseWriter, r *http.Request) error {
	offset, err := web.PathValue(r, "offset", web.ParseNumber[Seconds])
	if err != nil {
		return err
	}
	if err := s.node.SetOffset(offset); err != nil {
		return err
	}
	return web.WriteJSON(w, struct{}{})
}

// placeJSON says where the chain is after a call.
type placeJSON struct {
	ID    SnapshotID `json:"id,omitempty"`
	Round base.Round `json:"round"`
}

func (s service) advance(w http.ResponseWriter, r *http.Request) error {
	rounds, err := web.QueryValue(r, "rounds", 1, web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	last, err := s.node.Advance(r.Context(), rounds)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, placeJSON{Round: last})
}

func (s service) snapshot(w http.ResponseWriter, _ *http.Request) error {
	id, round, err := s.node.Snapshot()
	if err != nil {
		return err
	}
	return web.WriteJSON(w, placeJSON{ID: id, Round: round})
}

func (s service) revert(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "id", web.ParseNumber[SnapshotID])
	if err != nil {
		return err
	}
	round, err := s.node.Revert(id)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, placeJSON{ID: id, Round: round})
}

func (s service) delete(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "id", web.ParseNumber[SnapshotID])
	if err != nil {
		return err
	}
	if err := s.node.DeleteSnapshot(id); err != nil {
		return err
	}
	return web.WriteJSON(w, struct{}{})
}
