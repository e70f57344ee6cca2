package admin

import (
	"errors"
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// change approves the change that the query names, or withdraws.
func (a *service) change(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	if query.Has("round") {
		return web.Errorf(http.StatusBadRequest, "no change takes a round: on rules version 1, %s", health.MoveOn)
	}
	withdraw, err := web.QueryValue(r, "withdraw", false, web.ParseBool)
	if err != nil {
		return err
	}
	assignments := query["param"]
	if v := query.Get("version"); v != "" {
		assignments = append(assignments, "version="+v)
	}
	if withdraw && len(assignments) > 0 {
		return web.BadParameter("withdraw", errors.New("it takes back any approval, so give no version or param"))
	}
	var change genesis.Change
	if !withdraw {
		if change, err = genesis.NewChange(assignments...); err != nil {
			return web.Errorf(http.StatusBadRequest, "%w", err)
		}
	}
	if err := a.Approvals.ApproveChange(r.Context(), change); err != nil {
		return err
	}
	return web.WriteJSON(w, a.Reports.Status())
}

// eviction describes that of the voter whom the query names. A POST approves it, or withdraws.
func (a *service) eviction(w http.ResponseWriter, r *http.Request) error {
	withdraw, err := web.QueryValue(r, "withdraw", false, web.ParseBool)
	if err != nil {
		return err
	}
	target, err := a.Names.Find(r.URL.Query().Get("voter"))
	if err != nil {
		return err
	}
	if r.Method == http.MethodPost {
		err = a.Approvals.ApproveEviction(r.Context(), target, withdraw)
	} else {
		err = a.Approvals.CheckEviction(target, withdraw)
	}
	if err != nil {
		return err
	}
	return web.WriteJSON(w, a.Reports.Eviction(target))
}
