package index

import "github.com/allot-ledger/allot/internal/base"

// AppAfter returns the next application that the index knows of, even a deleted one, or nil.
func (x *Index) AppAfter(id base.AppID) (*base.AppID, error) { return nextIn(x, allApps, byApp, id) }
