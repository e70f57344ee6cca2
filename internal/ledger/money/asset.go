package money

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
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
func AssetKey(id base.AssetID) Key { return KindAsset.Key().Number(uint64(id)) }

// HoldingKey names a holding's record.
func HoldingKey(holder base.Address, id base.AssetID) Key {
	b := [1 + len(holder) + 8]byte{byte(KindHolding)}
	return Key(codec.Append64(append(b[:1], holder[:]...), id))
}

func createdKey(creator base.Address, id base.AssetID) Key {
	return KindCreated.Key().Address(creator).Number(uint64(id))
}

func holderKey(id base.AssetID, holder base.Address) Key {
	return KindHolder.Key().Number(uint64(id)).Address(holder)
}

func (a *Asset) encode() []byte { return a.Append(append([]byte(nil), a.Creator[:]...)) }

// AssetOf returns an asset, if it exists.
func AssetOf(from Records, id base.AssetID) (Asset, bool, error) {
	return readRecord(from, AssetKey(id), func(r *codec.Reader) (a Asset) {
		r.Fill(a.Creator[:])
		var err error
		if a.AssetParams, err = txn.DecodeAssetParams(r.Take(r.Len())); err != nil {
			r.Fail(err)
		}
		return a
	})
}

func (h Holding) encode() []byte {
	return codec.AppendBool(codec.Append64(make([]byte, 0, 9), h.Amount), h.Frozen)
}

func readHolding(r *codec.Reader) Holding { return Holding{base.Units(r.Uint64()), r.Bool()} }

// HoldingOf returns an account's holding, if it has opted in.
func HoldingOf(from Records, holder base.Address, id base.AssetID) (Holding, bool, error) {
	return readRecord(from, HoldingKey(holder, id), readHolding)
}

// asset returns an asset that must exist.
func (e *Evaluator) asset(s *payment, id base.AssetID) (Asset, error) {
	a, found, err := AssetOf(e, id)
	if err == nil && !found {
		err = refuse(s, "asset %d does not exist or has been deleted", id)
	}
	return a, err
}

func (e *Evaluator) configure(s *payment, c *txn.Config) error {
	if c.Asset == 0 {
		id := base.AssetID(e.delta.Counter.After)
		s.outcome().Asset = id
		return e.setAsset(s, id, &Asset{s.Sender, c.Params}, true)
	}
	a, err := e.asset(s, c.Asset)
	switch {
	case err != nil:
		return err
	case s.Sender != a.Manager:
		return refuse(s, "this transaction should be issued by the manager. It is issued by %s, manager key %s", s.Sender, a.Manager)
	case c.Params == txn.AssetParams{}:
		return e.destroy(s, c.Asset, &a)
	}
	reassign := func(role *base.Address, to base.Address) {
		if !role.IsZero() {
			*role = to
		}
	}
	reassign(&a.Manager, c.Params.Manager)
	reassign(&a.Reserve, c.Params.Reserve)
	reassign(&a.Freeze, c.Params.Freeze)
	reassign(&a.Clawback, c.Params.Clawback)
	return e.setRecord(AssetKey(c.Asset), a.encode())
}

func (e *Evaluator) destroy(s *payment, id base.AssetID, a *Asset) error {
	h, _, err := HoldingOf(e, a.Creator, id)
	if err != nil {
		return err
	} else if h.Amount != a.Total {
		return refuse(s, "cannot destroy asset: creator is holding only %d/%d", h.Amount, a.Total)
	}
	return e.setAsset(s, id, a, false)
}

// setAsset creates or destroys an asset, along with its creator's holding of all of it.
func (e *Evaluator) setAsset(s *payment, id base.AssetID, a *Asset, exists bool) error {
	return cmp.Or(
		e.setRecord(AssetKey(id), only(exists, a.encode())),
		e.setRecord(createdKey(a.Creator, id), only(exists, marked)),
		e.changeUsage(s, a.Creator, func(u *Usage) { step(&u.CreatedAssets, exists) }),
		e.setHolding(s, a.Creator, id, Holding{Amount: a.Total}, exists),
	)
}

// setHolding opens or removes a holding.
func (e *Evaluator) setHolding(s *payment, holder base.Address, id base.AssetID, h Holding, exists bool) error {
	return cmp.Or(
		e.setRecord(HoldingKey(holder, id), only(exists, h.encode())),
		e.setRecord(holderKey(id, holder), only(exists, marked)),
		e.changeUsage(s, holder, func(u *Usage) { step(&u.Holdings, exists) }),
	)
}

func only(exists bool, value []byte) []byte {
	if exists {
		return value
	}
	return nil
}

func step(count *uint64, up bool) {
	if up {
		*count++
	} else {
		*count--
	}
}

func (e *Evaluator) freeze(s *payment, f *txn.Freeze) error {
	a, err := e.asset(s, f.Asset)
	if err != nil {
		return err
	} else if s.Sender != a.Freeze {
		return refuse(s, "freeze not allowed: sender %s, freeze %s", s.Sender, a.Freeze)
	}
	h, found, err := HoldingOf(e, f.Account, f.Asset)
	if err != nil {
		return err
	} else if !found {
		return refuse(s, "asset not found in account: %s has no holding of asset %d", f.Account, f.Asset)
	}
	h.Frozen = f.Frozen
	return e.setRecord(HoldingKey(f.Account, f.Asset), h.encode())
}
