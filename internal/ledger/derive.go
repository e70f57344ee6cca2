package ledger

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// walkApplied visits a final block's transactions with their apply data, and after each its inner ones.
func (l *Ledger) walkApplied(k *block.Block, visit func(t avm.Txn, inner uint32) error) error {
	applied, err := l.Applied(k.Round)
	if err != nil {
		return err
	}
	index := 0
	for _, g := range k.Payset {
		for i := range g.Entries {
			var inner uint32
			for t := range (avm.Txn{Signed: g.Txn(i), Effects: avm.Effects(applied[index])}).All() {
				if err := visit(t, inner); err != nil {
					return err
				}
				inner++
			}
			index++
		}
	}
	return nil
}

// deriveEffects works out the movements of a block that was stored without them, from its transactions and their
// apply data. They lack their balances. Nothing else may work so: the ledger records what it does.
func (l *Ledger) deriveEffects(k *block.Block) (effects []movement.Effect, reward *movement.Movement, _ error) {
	var fees base.Amount
	err := l.walkApplied(k, func(t avm.Txn, inner uint32) error {
		if inner == 0 {
			effects = append(effects, movement.Effect{})
		}
		fees += t.Fee
		return l.derive(t, inner, &effects[len(effects)-1])
	})
	if err != nil {
		return nil, nil, err
	}
	if fees > 0 {
		to := movement.Side{Account: k.Proposer}
		reward = &movement.Movement{Kind: movement.Reward, Amount: base.Units(fees), To: to}
	}
	return effects, reward, nil
}

// derive adds the movements of one transaction, without those under it.
func (l *Ledger) derive(t avm.Txn, inner uint32, e *movement.Effect) error {
	add := func(kind movement.Kind, asset base.AssetID, from, to base.Address, amount base.Units) {
		if amount > 0 {
			e.Movements = append(e.Movements, movement.Movement{
				Kind:   kind,
				Inner:  inner,
				Asset:  asset,
				Amount: amount,
				From:   movement.Side{Account: from},
				To:     movement.Side{Account: to},
			})
		}
	}
	var nobody base.Address
	add(movement.Fee, movement.Coins, t.Sender, nobody, base.Units(t.Fee))
	switch x := &t.Transfer; {
	case t.Type == txn.Pay:
		add(movement.Payment, movement.Coins, t.Sender, t.Receiver, base.Units(t.Amount))
		add(movement.Close, movement.Coins, t.Sender, t.CloseTo, base.Units(t.Closing))
	case t.Type == txn.AssetTransfer && !x.Sender.IsZero():
		add(movement.Clawback, x.Asset, x.Sender, x.Receiver, x.Amount)
	case t.Type == txn.AssetTransfer:
		add(movement.Payment, x.Asset, t.Sender, x.Receiver, x.Amount)
		add(movement.Close, x.Asset, t.Sender, x.CloseTo, t.AssetClosing)
	case t.Asset != 0:
		add(movement.Create, t.Asset, nobody, t.Sender, t.Config.Params.Total)
	case t.AssetAction() == txn.Destroys:
		made, err := l.creationOf(t.Config.Asset)
		if err != nil {
			return err
		}
		add(movement.Destroy, t.Config.Asset, made.creator, nobody, made.total)
	}
	return nil
}
