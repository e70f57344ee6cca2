package ledger

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// each visits what read finds for each record of a scan, for as long as visit returns true.
func each[K, V any](s *State, prefix, after money.Key, name func(money.Key) K, read func(K) (V, bool, error), visit func(K, V) bool) error {
	var readErr error
	err := s.Scan(prefix, after, func(key money.Key, _ []byte) bool {
		var v V
		v, _, readErr = read(name(key))
		return readErr == nil && visit(name(key), v)
	})
	return errors.Join(err, readErr)
}

func lastAsset(key money.Key) base.AssetID { return base.AssetID(key.LastNumber()) }

// Assets visits in order the assets after an ID, of one creator unless that is nil, for as long as visit returns true.
func (s *State) Assets(creator *base.Address, after base.AssetID, visit func(base.AssetID, money.Asset) bool) error {
	prefix := money.KindAsset.Key()
	if creator != nil {
		prefix = money.KindCreated.Key().Address(*creator)
	}
	return each(s, prefix, prefix.Number(uint64(after)), lastAsset, func(id base.AssetID) (money.Asset, bool, error) { return money.AssetOf(s, id) }, visit)
}

// Holdings visits an account's holdings as Assets does.
func (s *State) Holdings(holder base.Address, after base.AssetID, visit func(base.AssetID, money.Holding) bool) error {
	prefix := money.KindHolding.Key().Address(holder)
	return each(s, prefix, prefix.Number(uint64(after)), lastAsset, func(id base.AssetID) (money.Holding, bool, error) { return money.HoldingOf(s, holder, id) }, visit)
}

// Holders visits in order the accounts after an address that have opted in to an asset.
func (s *State) Holders(id base.AssetID, after base.Address, visit func(base.Address, money.Holding) bool) error {
	prefix := money.KindHolder.Key().Number(uint64(id))
	return each(s, prefix, prefix.Address(after), money.Key.LastAddress, func(holder base.Address) (money.Holding, bool, error) { return money.HoldingOf(s, holder, id) }, visit)
}
