package ledger

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// each visits what read finds for each record of a scan, for as long as visit returns true.
func each[K, V any](
	s *State, prefix, after books.Key,
	name func(books.Key) K, read func(K) (V, bool, error), visit func(K, V) bool,
) error {
	var readErr error
	err := s.Scan(prefix, after, func(key books.Key, _ []byte) bool {
		var v V
		v, _, readErr = read(name(key))
		return readErr == nil && visit(name(key), v)
	})
	return errors.Join(err, readErr)
}

func lastAsset(key books.Key) base.AssetID { return base.AssetID(key.LastNumber()) }

// Assets visits in order the assets after an ID, of one creator unless that is nil, for as long as visit returns true.
func (s *State) Assets(creator *base.Address, after base.AssetID, visit func(base.AssetID, money.Asset) bool) error {
	prefix := books.KindAsset.Key()
	if creator != nil {
		prefix = books.KindCreated.Key().Address(*creator)
	}
	read := func(id base.AssetID) (money.Asset, bool, error) { return money.AssetOf(s, id) }
	return each(s, prefix, prefix.Number(uint64(after)), lastAsset, read, visit)
}

// Holdings visits an account's holdings as Assets does.
func (s *State) Holdings(holder base.Address, after base.AssetID, visit func(base.AssetID, money.Holding) bool) error {
	prefix := books.KindHolding.Key().Address(holder)
	read := func(id base.AssetID) (money.Holding, bool, error) { return money.HoldingOf(s, holder, id) }
	return each(s, prefix, prefix.Number(uint64(after)), lastAsset, read, visit)
}

// Holders visits in order the accounts after an address that have opted in to an asset.
func (s *State) Holders(id base.AssetID, after base.Address, visit func(base.Address, money.Holding) bool) error {
	prefix := books.KindHolder.Key().Number(uint64(id))
	read := func(holder base.Address) (money.Holding, bool, error) { return money.HoldingOf(s, holder, id) }
	return each(s, prefix, prefix.Address(after), books.Key.LastAddress, read, visit)
}
