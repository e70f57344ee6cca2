package index

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// payout is the payment by which Algorand's indexer and algokit-subscriber show a proposer's fees. Nobody sent it.
type payout struct {
	Place
	time        base.Timestamp
	innerBefore uint32
	proposer    base.Address
	fees        base.Amount
}

// payoutOf returns that of a block, or nil if it has no fees.
func payoutOf(h *block.Header, entries []Entry) *payout {
	fees := feesOf(entries)
	if fees == 0 {
		return nil
	}
	last := &entries[len(entries)-1]
	return &payout{
		Place:       Place{Round: h.Round, Offset: last.Offset + 1},
		time:        h.Time,
		innerBefore: last.InnerBefore + last.innerCount(),
		proposer:    h.Proposer,
		fees:        fees,
	}
}

// entryOf fills in the fields as those programs do, so that the ID is the one that they compute.
func (x *Index) entryOf(p *payout) Entry {
	t := txn.Transaction{
		Type:        txn.Pay,
		Receiver:    p.proposer,
		Amount:      p.fees,
		FirstValid:  p.Round,
		LastValid:   p.Round,
		GenesisID:   x.genesisID,
		GenesisHash: x.ledger.GenesisHash(),
		Note:        fmt.Appendf(nil, "ProposerPayout for Round %d", p.Round),
	}
	return Entry{Place: p.Place, Time: p.time, Txn: new(t.Unsigned(nil)), InnerBefore: p.innerBefore}
}

func (x *Index) addPayout(batch *store.Batch, p *payout) {
	value := p.append(nil)
	value = codec.Append64(value, p.time)
	value = codec.Append32(value, p.innerBefore)
	value = append(value, p.proposer[:]...)
	value = codec.Append64(value, p.fees)
	batch.Set(store.IndexPayouts.Key(x.entryOf(p).Txn.ID[:]), value)
}

// transactionOrPayout is Transaction for any ID that a block lists.
func (x *Index) transactionOrPayout(id txn.ID) (Entry, error) {
	e, notFound := x.Transaction(id)
	if !errors.Is(notFound, store.ErrNotFound) {
		return e, notFound
	}
	var p payout
	found, err := x.store.View(store.IndexPayouts.Key(id[:]), func(value []byte) error {
		in := codec.NewReader(value)
		p.Place = Place{Round: base.Round(in.Uint64()), Offset: in.Uint32()}
		p.time = base.Timestamp(in.Uint64())
		p.innerBefore = in.Uint32()
		copy(p.proposer[:], in.Take(len(p.proposer)))
		p.fees = base.Amount(in.Uint64())
		return in.Done("a payout in the index")
	})
	if err != nil {
		return Entry{}, err
	} else if !found {
		return Entry{}, notFound
	}
	return x.entryOf(&p), nil
}
