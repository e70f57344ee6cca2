package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// This file is for developer mode, which sets state and forks it outside the rules.

// AssetRecords returns those in which the ledger keeps an asset, but for its creator's holding.
func AssetRecords(id base.AssetID, a *Asset) map[books.Key][]byte {
	return map[books.Key][]byte{AssetKey(id): a.encode(), createdKey(a.Creator, id): books.Listed}
}

// HoldingRecords returns those in which it keeps a holding.
func HoldingRecords(holder base.Address, id base.AssetID, h Holding) map[books.Key][]byte {
	return map[books.Key][]byte{HoldingKey(holder, id): h.encode(), holderKey(id, holder): books.Listed}
}
