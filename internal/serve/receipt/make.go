package receipt

import (
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Make proves a payment of the final block r against the final block anchor, which is r or later.
func Make(s *store.Store, id txn.ID, r, anchor base.Round) (*Receipt, error) {
	k, err := s.FinalBlock(r)
	if err != nil {
		return nil, err
	}
	receipt := &Receipt{Block: k.Header}
	for _, g := range k.Payset {
		if i := g.Index(id); i >= 0 {
			leaves := k.Payset.Leaves()
			receipt.Payment, receipt.InPayset = g.Txn(i), merkle.Prove(leaves, slices.Index(leaves, g.Leaves[i]))
		}
	}
	if receipt.Payment == nil {
		return nil, fmt.Errorf("payment %s in block %d: %w", id, r, store.ErrNotFound)
	}
	if anchor == r {
		return receipt, nil
	}
	later, err := s.Header(anchor)
	if err != nil {
		return nil, err
	}
	receipt.Later = &later
	receipt.InHistory, err = merkle.ProveFrom(uint64(anchor), uint64(r), func(level int, n uint64) (base.Digest, error) {
		hashes, err := s.ReadHashes([]int64{tlog.StoredHashIndex(level, int64(n))})
		if err != nil {
			return base.Digest{}, err
		}
		return base.Digest(hashes[0]), nil
	})
	return receipt, err
}
