package notices

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// ApproveChange has every voter of this node approve a change, or withdraw their approval if it is "".
// It returns once that is final.
func (s *Sender) ApproveChange(ctx context.Context, change genesis.Change) error {
	before := s.Ledger.Final()
	if err := checkChange(before.Agenda(), change); err != nil {
		return refuse.Wrong.Mark(err)
	}
	keys, err := s.approvers(before)
	if err != nil {
		return refuse.Wrong.Mark(err)
	}
	notice, since := txn.NoticeApprove+txn.Notice(change), before.Round()
	if change == "" {
		notice = txn.NoticeWithdraw
	}
	if isUnsafe(before.Agenda()) {
		if err := s.choice.save(s.Dir, notice); err != nil {
			return err
		}
	}
	return s.insist(ctx, keys, notice, func(voter base.Address, final *ledger.State) (bool, error) {
		approval, has := final.Agenda().ApprovalOf(voter)
		if change == "" && !has || has && approval.Change == change && approval.Round > since {
			return true, nil
		}
		return false, checkChange(final.Agenda(), change) // Another change may have taken effect meanwhile.
	})
}

// checkChange refuses what the latest rules would, also under earlier ones.
func checkChange(agenda *governance.Agenda, change genesis.Change) error {
	switch v := change.Version(); {
	case !agenda.HasNotices():
		return fmt.Errorf("rules version %d has no votes on the ledger: %s", agenda.Version, health.MoveOn)
	case v > rules.Latest:
		return fmt.Errorf("this node knows rules versions 1 to %d, and not %d: install a release that does first",
			rules.Latest, v)
	case change == "":
		return nil
	}
	after, err := change.Apply(agenda.Params, agenda.Version)
	if err != nil {
		return err
	}
	return genesis.CheckUndoable(agenda.Params, after)
}
