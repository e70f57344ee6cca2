package ledger

import (
	"encoding/binary"
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// ConfirmedRounds is the number of rounds below the last final one in which Confirmed looks.
const ConfirmedRounds = replay.RecentRounds

// Confirmation is a transaction in a final block.
type Confirmation struct {
	Round   base.Round
	Index   int // Among the block's transactions.
	Txn     *txn.Signed
	Applied eval.Applied
}

// Confirmed looks for a transaction in the last ConfirmedRounds final blocks, as far as they are kept.
func (l *Ledger) Confirmed(id txn.ID) (c Confirmation, found bool, err error) {
	final := l.Final().Round()
	rounds := replay.Range{Min: max(final.Back(ConfirmedRounds), l.store.First()), Max: final}
	place, found, err := l.index.Find(id, rounds)
	if err != nil || !found {
		return c, false, err
	}
	if c, err = l.TransactionAt(place.Round, place.Index); errors.Is(err, store.ErrPruned) {
		return c, false, nil
	}
	return c, err == nil, err
}

// TransactionAt returns one transaction of a final block, without decoding the others.
func (l *Ledger) TransactionAt(r base.Round, index int) (Confirmation, error) {
	b, err := l.ReadBlock(r)
	if err != nil {
		return Confirmation{}, err
	}
	return b.Transaction(index)
}

// places says where a block's transactions end in its payset,
// and under rules version 1 what its closing payments moved.
type places struct {
	ends     []byte // Four bytes each.
	closings map[int]base.Amount
}

func appendPlaces(b []byte, payset block.Payset, closings []eval.Outcome) []byte {
	b = codec.AppendCount(b, payset.Len())
	end := 0
	for _, g := range payset {
		for i := range g.Entries {
			end += len(g.RawOf(i))
			b = codec.AppendCount(b, end)
		}
	}
	for _, c := range closings {
		b = codec.Append64(codec.AppendCount(b, c.Index), c.Closing)
	}
	return b
}

func readPlaces(r *codec.Reader) places {
	p := places{r.Take(4 * r.Count(block.MaxPaysetTransactions, 4)), map[int]base.Amount{}}
	for r.Len() > 0 {
		index := int(r.Uint32())
		p.closings[index] = base.Amount(r.Uint64())
	}
	return p
}

func (p places) len() int { return len(p.ends) / 4 }

// bounds returns where a transaction is in the payset, which is nowhere if there is no such index.
func (p places) bounds(index int) (start, end int) {
	if index < 0 || index >= p.len() {
		return 0, 0
	}
	if index > 0 {
		start = int(binary.BigEndian.Uint32(p.ends[4*(index-1):]))
	}
	return start, int(binary.BigEndian.Uint32(p.ends[4*index:]))
}
