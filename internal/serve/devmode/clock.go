package devmode

import (
	"cmp"
	"context"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Clock moves a node's time and rounds.
type Clock interface {
	Offset() (_ Seconds, isSet bool)
	SetOffset(Seconds) error
	ClearOffset() error
	Advance(_ context.Context, rounds base.Round) (Place, error)
	JumpBy(span Seconds) (Place, error)
	JumpTo(unix Seconds) (Place, error)
}

// Offset is the time from each block to the next.
type Offset struct {
	Offset Seconds `json:"offset"`
}

func (s service) offset(w http.ResponseWriter, _ *http.Request) error {
	offset, isSet := s.node.Offset()
	if !isSet {
		return web.Errorf(http.StatusNotFound, "no timestamp offset is set, so the clock runs with the machine's")
	}
	return web.WriteJSON(w, Offset{offset})
}

func (s service) setOffset(w http.ResponseWriter, r *http.Request) error {
	offset, err := web.PathValue(r, "offset", web.ParseNumber[Seconds])
	if err != nil {
		return err
	}
	return answer(w, struct{}{}, s.node.SetOffset(offset))
}

func (s service) clearOffset(w http.ResponseWriter, _ *http.Request) error {
	return answer(w, struct{}{}, s.node.ClearOffset())
}

func (s service) advance(w http.ResponseWriter, r *http.Request) error {
	rounds, err := web.QueryValue(r, "rounds", 1, web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	place, err := s.node.Advance(r.Context(), rounds)
	return answer(w, place, err)
}

func (s service) jump(w http.ResponseWriter, r *http.Request) error {
	by, byErr := optional(r, "seconds", web.ParseNumber[Seconds])
	to, toErr := optional(r, "timestamp", web.ParseNumber[Seconds])
	var place Place
	err := cmp.Or(byErr, toErr)
	switch {
	case err != nil:
	case (by == nil) == (to == nil):
		err = web.Errorf(http.StatusBadRequest, "give either seconds to jump by, or a timestamp to jump to")
	case by != nil:
		place, err = s.node.JumpBy(*by)
	default:
		place, err = s.node.JumpTo(*to)
	}
	return answer(w, place, err)
}
