// Package devmode serves the routes that control a node in developer mode: its clock, its snapshots, whom it
// impersonates, and edits of its state.
package devmode

import (
	"net/http"
	"path"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Seconds is a span of time, or a time since 1970 began.
type Seconds uint64

// Place is a chain's last block.
type Place struct {
	Round base.Round `json:"round"`
	Time  Seconds    `json:"timestamp"`
}

// Node is a node in developer mode. It marks its refusals with package refuse.
type Node interface {
	Clock
	Keeper
	Editor
}

type service struct{ node Node }

// Routes returns those that control a node.
func Routes(n Node, token string) *web.Router {
	s, control := service{n}, web.NewRouter(web.TokenHeader, token, "")
	control.PrivateNetwork = true
	steer := func(pattern string, h web.HandlerFunc) { control.Handle(pattern, web.Send, web.NoBody(h)) }

	control.Handle("GET /v2/devmode/blocks/offset", web.User, s.offset)
	steer("POST /v2/devmode/blocks/offset/{offset}", s.setOffset)
	steer("DELETE /allot/v1/dev/offset", s.clearOffset)
	steer("POST /allot/v1/dev/advance?rounds", s.advance)
	steer("POST /allot/v1/dev/jump?seconds&timestamp", s.jump)

	control.Handle("GET /allot/v1/dev/snapshots", web.User, s.snapshots)
	steer("POST /allot/v1/dev/snapshots?name", s.snapshot)
	steer("POST /allot/v1/dev/snapshots/{id}/revert?keep-round", s.revert)
	steer("DELETE /allot/v1/dev/snapshots/{id}", s.deleteSnapshot)

	control.Handle("GET /allot/v1/dev/impersonated", web.User, s.impersonated)
	steer("POST /allot/v1/dev/impersonated/{address}", s.impersonate)
	steer("DELETE /allot/v1/dev/impersonated/{address}", s.impersonate)
	steer("POST /allot/v1/dev/accounts/{address}/balance?amount", s.setBalance)
	steer("POST /allot/v1/dev/accounts/{address}/assets/{asset}?amount&frozen", s.setHolding)
	steer("POST /allot/v1/dev/applications/{app}/state?key&account&uint&bytes", s.setKey)
	steer("DELETE /allot/v1/dev/applications/{app}/state?key&account", s.setKey)
	control.Handle("POST /allot/v1/dev/applications/{app}/box?name", web.Send, s.setBox)
	steer("DELETE /allot/v1/dev/applications/{app}/box?name", s.setBox)
	return control
}

// Handler answers the routes that control a node, and leaves the rest to others.
func Handler(n Node, token string, others http.Handler) http.Handler {
	control := Routes(n, token)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		isDev := strings.HasPrefix(r.URL.Path, "/v2/devmode/") || strings.HasPrefix(r.URL.Path, "/allot/v1/dev/")
		isSpec, _ := path.Match("/allot/v1/dev/applications/*/spec", r.URL.Path) // Package specs needs the ledger.
		if isDev && !isSpec {
			control.ServeHTTP(w, r)
		} else {
			others.ServeHTTP(w, r)
		}
	})
}

// answer writes the result of a call, unless it has failed.
func answer[T any](w http.ResponseWriter, result T, err error) error {
	if err != nil {
		return err
	}
	return web.WriteJSON(w, result)
}

// optional returns nil for a query parameter that is absent.
func optional[T any](r *http.Request, name string, parse func(string) (T, error)) (*T, error) {
	return web.QueryValue(r, name, nil, func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	})
}

func required[T any](r *http.Request, name string, parse func(string) (T, error)) (value T, _ error) {
	given, err := optional(r, name, parse)
	if err != nil {
		return value, err
	} else if given == nil {
		return value, web.Errorf(http.StatusBadRequest, "the parameter %s is required", name)
	}
	return *given, nil
}
