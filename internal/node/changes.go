package node

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// ApproveChange has every voter of this node approve a change, or withdraw their approval if it is "".
// It returns once that is final.
func (n *Node) ApproveChange(ctx context.Context, change genesis.Change) error {
	keys, err := n.approvers(change)
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, web.LongestWait)
	defer cancel()
	notice, before := txn.NoticeApprove+txn.Notice(change), n.ledger.Final().Agenda().Params
	if change == "" {
		notice = txn.NoticeWithdraw
	}
	for _, k := range keys {
		var sent *txn.Group
		for since := n.ledger.Final().Round(); ; {
			final := n.ledger.Final()
			approval, has := final.Agenda().ApprovalOf(k.Address)
			if change == "" && !has || has && approval.Change == change && approval.Round > since {
				break
			}
			if _, err := change.Apply(final.Agenda().Params, final.Agenda().Version); err != nil && change != "" && final.Agenda().Params != before {
				return web.Errorf(http.StatusBadRequest, "%w", err) // Another change has taken effect meanwhile.
			}
			if sent == nil || err != nil || final.Round() >= sent.Entries[0].LastValid {
				sent, err = n.sendNotice(&k, notice)
			}
			if n.ledger.Wait(ctx, final.Round()) != nil {
				return web.Errorf(http.StatusServiceUnavailable, "the notice of %s is not final after %s, and may yet be (%v): see `allot upgrade status`",
					k.Address, web.LongestWait.Round(time.Second), cmp.Or(err, n.Ready(), ctx.Err()))
			}
		}
	}
	n.log.Info("the operator's word on a change is final", "notice", notice)
	return nil
}

// approvers returns the keys of this node that can send a change's notice.
func (n *Node) approvers(change genesis.Change) (keys []keyring.Info, err error) {
	final := n.ledger.Final()
	agenda := final.Agenda()
	switch v := change.Version(); {
	case !agenda.HasNotices():
		return nil, fmt.Errorf("rules version %d has no votes on the ledger: first agree on a round R, and each run `allot upgrade approve --version %d --round R`", agenda.Version, agenda.Version+1)
	case v > rules.Latest:
		return nil, fmt.Errorf("this node knows rules versions 1 to %d, and not %d: install a release that does first", rules.Latest, v)
	case change != "":
		if _, err := change.Apply(agenda.Params, agenda.Version); err != nil {
			return nil, err
		}
	}
	for _, k := range n.keyInfo() {
		if v, _ := final.Stakes().Voter(k.Address); k.Votes() && v.Keys.Selection == k.Public.Selection && v.Stake >= money.LargeStake(final.Totals().Stake) {
			keys = append(keys, k)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("this node has no key that votes with at least 1/%d of the stake, so it has no say", money.LargeVoters)
	}
	return keys, nil
}

func (n *Node) serveChange(w http.ResponseWriter, r *http.Request) error {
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
