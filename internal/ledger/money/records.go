package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Asset is a standard asset that exists.
type Asset struct {
	Creator base.Address
	txn.AssetParams
}

// Holding is an account's units of one asset. It outlasts the asset, until the account closes it.
type Holding struct {
	Amount base.Units
	Frozen bool
}

// AssetKey names an asset's record.
func AssetKey(id base.AssetID) books.Key { return books.KindAsset.Key().Number(uint64(id)) }

// HoldingKey names a holding's record.
func HoldingKey(holder base.Address, id base.AssetID) books.Key {
	b := [1 + len(holder) + 8]byte{byte(books.KindHolding)}
	return books.Key(codec.Append64(append(b[:1], holder[:]...), id))
}

func createdKey(creator base.Address, id base.AssetID) books.Key {
	return books.KindCreated.Key().Address(creator).Number(uint64(id))
}

func holderKey(id base.AssetID, holder base.Address) books.Key {
	return books.KindHolder.Key().Number(uint64(id)).Address(holder)
}

func (a *Asset) encode() []byte { return a.Append(append([]byte(nil), a.Creator[:]...)) }

func readAsset(r *codec.Reader) (a Asset) {
	r.Fill(a.Creator[:])
	var err error
	a.AssetParams, err = txn.DecodeAssetParams(r.Take(r.Len()))
	if err != nil {
		r.Fail(err)
	}
	return a
}

// AssetOf returns an asset, if it exists.
func AssetOf(from books.Records, id base.AssetID) (Asset, bool, error) {
	return books.ReadRecord(from, AssetKey(id), readAsset)
}

func (h Holding) encode() []byte {
	b := codec.Append64(make([]byte, 0, 9), h.Amount)
	return codec.AppendBool(b, h.Frozen)
}

func readHolding(r *codec.Reader) Holding { return Holding{base.Units(r.Uint64()), r.Bool()} }

// HoldingOf returns an account's holding, if it has opted in.
func HoldingOf(from books.Records, holder base.Address, id base.AssetID) (Holding, bool, error) {
	return books.ReadRecord(from, HoldingKey(holder, id), readHolding)
}
