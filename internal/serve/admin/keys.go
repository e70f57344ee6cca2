package admin

import (
	"errors"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const usualDutyRounds = 1000

func (a *service) duties(w http.ResponseWriter, r *http.Request) error {
	rounds, err := web.QueryValue(r, "rounds", usualDutyRounds, web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	list, err := a.Calendar.Duties(r.Context(), rounds)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, list)
}

func (a *service) newKey(w http.ResponseWriter, r *http.Request) error {
	address, addressErr := web.PathValue(r, "address", base.ParseAddress)
	rounds, err := web.QueryValue(r, "rounds", 0, web.ParseNumber[base.Round])
	if err := errors.Join(addressErr, err); err != nil {
		return err
	}
	key, err := a.Keys.NewKey(address, rounds)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, key)
}

func (a *service) resume(w http.ResponseWriter, r *http.Request) error {
	atOnce, err := web.QueryValue(r, "now", false, web.ParseBool)
	if err != nil {
		return err
	}
	if err := a.Keys.Resume(atOnce); err != nil {
		return err
	}
	return web.WriteJSON(w, a.Reports.Status())
}
