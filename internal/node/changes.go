package node

import (
	"context"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// ApproveChange has every voter of this node approve a change, or withdraw their approval if it is "".
// It returns once that is final.
func (n *Node) ApproveChange(ctx context.Context, change genesis.Change) error {
	before := n.ledger.Final()
	if err := checkChange(before.Agenda(), change); err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	keys, err := n.approvers(before)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	notice, since := txn.NoticeApprove+txn.Notice(change), before.Round()
	if change == "" {
		notice = txn.NoticeWithdraw
	}
	if isUnsafe(before.Agenda()) {
		if err := n.choice.save(n.dir, notice); err != nil {
			return err
		}
	}
	return n.insist(ctx, keys, notice, func(voter base.Address, final *ledger.State) (bool, error) {
		approval, has := final.Agenda().ApprovalOf(voter)
		if change == "" && !has || has && approval.Change == change && approval.Round > since {
			return true, nil
		}
		return false, checkChange(final.Agenda(), change) // Another change may have taken effect meanwhile.
	})
}

// checkChange refuses what the latest rules would, also under earlier ones.
func checkChange(agenda *money.Agenda, change genesis.Change) error {
	switch v := change.Version(); {
	case !agenda.HasNotices():
		return fmt.Errorf("rules version %d has no votes on the ledger: %s", agenda.Version, health.MoveOn)
	case v > rules.Latest:
		return fmt.Errorf("this node knows rules versions 1 to %d, and not %d: install a release that does first", rules.Latest, v)
	case change == "":
		return nil
	}
	after, err := change.Apply(agenda.Params, agenda.Version)
	if err != nil {
		return err
	}
	return genesis.CheckUndoable(agenda.Params, after)
}

func (n *Node) serveChange(w http.ResponseWriter, r *http.Request) error {
	if r.URL.Query().Has("round") {
		return web.Errorf(http.StatusBadRequest, "no change takes a round: on rules version 1, %s", health.MoveOn)
	}
	withdraw, err := web.QueryValue(r, "withdraw", false, web.ParseBool)
	if err != nil {
		return err
	}
	assignments := r.URL.Query()["param"]
	if v := r.URL.Query().Get("version"); v != "" {
		assignments = append(assignments, "version="+v)
	}
	var change genesis.Change
	if !withdraw {
		if change, err = genesis.NewChange(assignments...); err != nil {
			return web.Errorf(http.StatusBadRequest, "%w", err)
		}
	}
	if err := n.ApproveChange(r.Context(), change); err != nil {
		return err
	}
	return web.WriteJSON(w, n.Status())
}
