package client

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// CheckFunds says in coins what the node would say in base units of a transfer that cannot be made.
func (n *Node) CheckFunds(ctx context.Context, t *txn.Transaction, label func(base.Address) string) error {
	from, err := n.Account(ctx, t.Sender)
	if err != nil {
		return err
	}
	to, err := n.Account(ctx, t.Receiver)
	if err != nil {
		return err
	}
	cost, fits := t.Amount.Add(t.Fee)
	left, covered := from.Amount.Sub(cost)
	switch {
	case !fits || !covered:
		return fmt.Errorf("%s holds %s coins, which does not cover %s and the fee of %s",
			label(t.Sender), from.Amount.Coins(), t.Amount.Coins(), t.Fee.Coins())
	case t.Type == txn.AssetTransfer:
		return n.checkUnits(ctx, t, label)
	case t.Sender == t.Receiver:
	case left > 0 && left < from.MinBalance && t.CloseTo.IsZero():
		return fmt.Errorf(
			"%s would keep %s coins, below the minimum balance of %s: pay less, or empty it with --close-to",
			label(t.Sender), left.Coins(), from.MinBalance.Coins())
	case to.Amount == 0 && t.Amount > 0 && t.Amount < to.MinBalance && t.CloseTo != t.Receiver:
		return fmt.Errorf("%s coins cannot open the account %s: the minimum balance is %s",
			t.Amount.Coins(), label(t.Receiver), to.MinBalance.Coins())
	}
	return nil
}

func (n *Node) checkUnits(ctx context.Context, t *txn.Transaction, label func(base.Address) string) error {
	x := &t.Transfer
	asset, err := n.Asset(ctx, x.Asset)
	if err != nil || x.Amount == 0 {
		return err
	}
	for _, party := range []base.Address{t.Sender, x.Receiver} {
		h, err := n.Holding(ctx, party, x.Asset)
		if err != nil {
			return err
		} else if err := h.Usable(x.Asset); err != nil {
			return fmt.Errorf("%s %w", label(party), err)
		} else if party == t.Sender && h.Amount < x.Amount {
			return fmt.Errorf("%s holds %s, which does not cover %s",
				label(party), asset.Spell(h.Amount), x.Amount.Decimal(asset.Decimals))
		}
	}
	return nil
}
