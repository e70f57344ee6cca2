package receipts

import (
	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// prove proves a transaction against the final block anchor, which is its own or a later one.
func prove(l *ledger.Ledger, at index.Place, anchor base.Round) (*receipt.Receipt, error) {
	s, r, offset := l.Store(), at.Round, int(at.Offset)
	k, err := s.FinalBlock(r)
	if err != nil {
		return nil, err
	}
	b, err := l.ReadBlock(r)
	if err != nil {
		return nil, err
	}
	c, err := b.Transaction(offset)
	if err != nil {
		return nil, err
	}
	made := &receipt.Receipt{Payment: c.Txn, InPayset: merkle.Prove(k.Payset.Leaves(), offset), Block: k.Header}
	if k.HasEffects() {
		var leaves []base.Digest
		var encoded []byte
		err := b.Effects(k, func(_ int, e *movement.Effect) {
			encoded = e.Append(encoded[:0])
			leaves = append(leaves, merkle.Leaf(encoded))
		})
		if err != nil {
			return nil, err
		}
		effect, err := b.Effect(&c)
		if err != nil {
			return nil, err
		}
		made.Effect, made.InEffects = &effect, merkle.Prove(leaves, offset)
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
