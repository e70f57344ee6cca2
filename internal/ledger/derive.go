package ledger

import (
	"errors"
	"fmt"
	"sort"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// errUnknownAsset ends the filling: only an asset's creation says whose units, and how many, its destruction took.
var errUnknownAsset = errors.New("it destroys an asset whose creation this node has pruned")

// deriveEffects works out the movements of a block that was stored without them, from its transactions and their
// apply data. They lack their balances. Nothing else may work so: the ledger records what it does.
func (l *Ledger) deriveEffects(k *block.Block) (effects []movement.Effect, reward *movement.Movement, _ error) {
	applied, err := l.Applied(k.Round)
	if err != nil {
		return nil, nil, err
	}
	var fees base.Amount
	for _, g := range k.Payset {
		for i := range g.Entries {
			var e movement.Effect
			var inner uint32
			for t := range (avm.Txn{Signed: g.Txn(i), Effects: avm.Effects(applied[len(effects)])}).All() {
				if err := l.derive(t, inner, &e); err != nil {
					return nil, nil, err
				}
				fees += t.Fee
				inner++
			}
			effects = append(effects, e)
		}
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
		creation, err := l.creationOf(t.Config.Asset)
		if err != nil {
			return err
		}
		add(movement.Destroy, t.Config.Asset, creation.Sender, nobody, creation.Config.Params.Total)
	}
	return nil
}

// creationOf finds the transaction that created an asset, whose ID is that transaction's count.
func (l *Ledger) creationOf(id base.AssetID) (*txn.Signed, error) {
	first, last := l.store.First(), l.Final().Round()
	var readErr error
	// It is in the last block that began with a lower count.
	after := sort.Search(int(last+1-first), func(i int) bool {
		isLater := true
		err := l.store.Scan(store.Outcomes.Since(first+base.Round(i)), func(_, value []byte) error {
			isLater = codec.NewReader(value).Uint64() >= uint64(id)
			return errEnough
		})
		if !errors.Is(err, errEnough) {
			readErr = errors.Join(readErr, err)
		}
		return isLater
	})
	if readErr != nil {
		return nil, readErr
	} else if after == 0 {
		return nil, fmt.Errorf("asset %d: %w", id, errUnknownAsset)
	}
	r := first + base.Round(after) - 1
	applied, err := l.Applied(r)
	if err != nil {
		return nil, err
	}
	for index, a := range applied {
		for t := range (avm.Txn{Effects: avm.Effects(a)}).All() {
			if t.Asset != id {
				continue
			}
			if t.Signed != nil {
				return t.Signed, nil
			}
			outer, err := l.TransactionAt(r, index)
			return outer.Txn, err
		}
	}
	return nil, l.store.Damaged(fmt.Errorf("block %d lacks the creation of asset %d", r, id))
}
