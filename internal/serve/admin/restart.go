package admin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// restart describes the restart that the query names. A POST consents to it, if it has the hash that the operator saw.
func (a *service) restart(w http.ResponseWriter, r *http.Request) error {
	hash, hashErr := web.QueryValue(r, "hash", base.Digest{}, base.ParseDigest)
	giveUp, err := web.QueryValue(r, "give_up", false, web.ParseBool)
	if err := errors.Join(hashErr, err); err != nil {
		return err
	}
	consents := r.Method == http.MethodPost
	plan, err := a.namedRestart(r.Context(), hash, r.URL.Query()["without"])
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	if (consents || r.URL.Query().Has("hash")) && plan.Hash() != hash {
		return web.Errorf(http.StatusBadRequest,
			"this node knows no restart with the hash %s: its own would be %s", hash, plan.Hash())
	}
	described := a.Restarts.Describe(plan)
	if consents {
		if err := a.Restarts.Consent(plan, giveUp); err != nil {
			return web.Errorf(http.StatusBadRequest, "%w", err)
		}
		described = described.After(a.Restarts.Describe(plan), a.Ledger.Final().InRestart(plan.Round))
	}
	return web.WriteJSON(w, described)
}

func (a *service) namedRestart(ctx context.Context, hash base.Digest, names []string) (*block.Restart, error) {
	var without []base.Address
	for _, name := range names {
		address, err := a.Names.Find(name)
		if err != nil {
			return nil, err
		}
		without = append(without, address)
	}
	known := a.Restarts.Find(hash)
	if known == nil {
		return a.Restarts.Plan(ctx, without)
	}
	for i, address := range without {
		if slices.Contains(known.Stay, address) {
			return nil, fmt.Errorf("the restart with this hash is not without %s, who stays in it", names[i])
		}
	}
	return known, nil
}

// keepLedger takes the operator's choice of this node's ledger over a rival.
func (a *service) keepLedger(w http.ResponseWriter, _ *http.Request) error {
	if err := a.Restarts.KeepLedger(); err != nil {
		return err
	}
	return web.WriteJSON(w, a.Reports.Status())
}
