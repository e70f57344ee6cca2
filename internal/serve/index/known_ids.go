package index

import "github.com/allot-ledger/allot/internal/base"

// AppAfter returns the next application that the index knows of, even a deleted one, or nil.
func (x *Index) AppAfter(id base.AppID) (*base.AppID, error) { return nextIn(x, allApps, byApp, id) }

// HeldAfter returns the next asset that the index knows an account to have held, even one that it has left, or nil.
func (x *Index) HeldAfter(holder base.Address, id base.AssetID) (*base.AssetID, error) {
	return nextIn(x, holdingsOf(holder), byAsset, id)
}
