package receipts

import (
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// prove proves a payment of the final block r against the final block anchor, which is r or later.
func prove(s *store.Store, id txn.ID, r, anchor base.Round) (*receipt.Receipt, error) {
	k, err := s.FinalBlock(r)
	if err != nil {
		return nil, err
	}
	made := &receipt.Receipt{Block: k.Header}
	for _, g := range k.Payset {
		if i := g.Index(id); i >= 0 {
			leaves := k.Payset.Leaves()
			made.Payment, made.InPayset = g.Txn(i), merkle.Prove(leaves, slices.Index(leaves, g.Leaves[i]))
		}
	}
	if made.Payment == nil {
		return nil, fmt.Errorf("payment %s in block %d: %w", id, r, store.ErrNotFound)
	}
	if anchor == r {
		return made, nil
	}
	later, err := s.Header(anchor)
	if err != nil {
		return nil, err
	}
	made.Later = &later
	made.InHistory, err = merkle.ProveFrom(uint64(anchor), uint64(r), func(level int, n uint64) (base.Digest, error) {
		hashes, err := s.ReadHashes([]int64{tlog.StoredHashIndex(level, int64(n))})
		if err != nil {
			return base.Digest{}, err
		}
		return base.Digest(hashes[0]), nil
	})
	return made, err
}
