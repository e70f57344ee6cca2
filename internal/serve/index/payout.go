package index

import (
	"cmp"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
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

// payoutEntry fails with store.ErrNotFound for a round without fees.
func (s *shelf) payoutEntry(r base.Round) (Entry, error) {
	p, err := s.payout(r)
	if err != nil || p == nil {
		return Entry{}, cmp.Or(err, store.ErrNotFound)
	}
	return s.x.entryOf(p), nil
}
