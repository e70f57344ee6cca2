package index

import (
	"fmt"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
)

// Place is where a payment is in the chain.
type Place struct {
	Round  base.Round
	Offset uint32 // In its block.
}

const placeBytes = 8 + 4

// lastOffset is after every payment of a block.
const lastOffset = math.MaxUint32

func (p Place) append(b []byte) []byte { return codec.Append32(codec.Append64(b, p.Round), p.Offset) }

func readPlace(b []byte) (Place, error) {
	in := codec.NewReader(b)
	p := Place{base.Round(in.Uint64()), in.Uint32()}
	return p, in.Done("a place in the index")
}

// String returns the token from which a search goes on after p.
func (p Place) String() string { return fmt.Sprintf("%d.%d", p.Round, p.Offset) }

// ParsePlace reads what String wrote.
func ParsePlace(text string) (*Place, error) {
	p := new(Place)
	if _, err := fmt.Sscanf(text, "%d.%d", &p.Round, &p.Offset); err != nil || p.String() != text {
		return nil, fmt.Errorf("%.40q is not a token from an earlier page", text)
	}
	return p, nil
}

// Entry is a confirmed payment with what the ledger added to it.
type Entry struct {
	Place
	Time base.Timestamp
	// Closing is the rest of the sender's balance, if the payment closed their account.
	Closing base.Amount
	Txn     *txn.Signed
}

// appendRecord copies the payment, so that reading it later does not take its whole block.
func (e *Entry) appendRecord(b []byte) []byte {
	return append(codec.Append64(codec.Append64(b, e.Time), e.Closing), e.Txn.Raw...)
}

// readRecord keeps record.
func readRecord(p Place, record []byte) (e Entry, err error) {
	in := codec.NewReader(record)
	e = Entry{Place: p, Time: base.Timestamp(in.Uint64()), Closing: base.Amount(in.Uint64())}
	e.Txn, err = txn.DecodeSigned(in.Take(in.Len()))
	return e, err
}

// ReadBlock returns a final block as entries. It needs no index.
func ReadBlock(l *ledger.Ledger, r base.Round) (*block.Header, []Entry, error) {
	k, err := l.Store().FinalBlock(r)
	if err != nil {
		return nil, nil, err
	}
	closings, err := l.Applied(r)
	if err != nil {
		return nil, nil, err
	}
	entries := make([]Entry, 0, k.Payset.Len())
	for _, g := range k.Payset {
		for i := range g.Entries {
			entries = append(entries, Entry{Place{r, uint32(len(entries))}, k.Time, closings[len(entries)].Closing, g.Txn(i)})
		}
	}
	return &k.Header, entries, nil
}
