package index

import (
	"cmp"
	"fmt"
	"iter"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// Place is where a transaction is in the chain.
type Place struct {
	Round  base.Round
	Offset uint32 // In its block.
}

const placeBytes = 8 + 4

// lastOffset is after every transaction of a block.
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

// Entry is a confirmed transaction with what the ledger added to it.
type Entry struct {
	Place
	Time base.Timestamp
	eval.Applied
	Txn *txn.Signed
	// InnerBefore counts the inner transactions of those before it in its block.
	InnerBefore uint32
}

func (e *Entry) whole() avm.Txn { return avm.Txn{Signed: e.Txn, Effects: avm.Effects(e.Applied)} }

// AppID returns the application that the transaction calls or created, or 0.
func (e *Entry) AppID() base.AppID { return e.whole().AppID() }

// All yields e and then its inner transactions, each with e's place.
func (e *Entry) All() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		if !yield(e) {
			return
		}
		for i := range e.Inner {
			for t := range e.Inner[i].All() {
				if !yield(e.under(t)) {
					return
				}
			}
		}
	}
}

func (e *Entry) under(inner avm.Txn) *Entry {
	return &Entry{
		Place:       e.Place,
		Time:        e.Time,
		Applied:     eval.Applied(inner.Effects),
		Txn:         inner.Signed,
		InnerBefore: e.InnerBefore,
	}
}

// Has reports whether e or one of its inner transactions passes a test.
func (e *Entry) Has(test func(*Entry) bool) bool {
	for part := range e.All() {
		if test(part) {
			return true
		}
	}
	return false
}

// AssetID returns the asset that the transaction names or created, or 0.
func (e *Entry) AssetID() base.AssetID { return cmp.Or(e.Asset, e.Txn.NamedAsset()) }

// parties returns the accounts whose histories list the transaction. Some are zero.
func (e *Entry) parties() [5]base.Address {
	t := e.Txn
	parties := [...]base.Address{
		t.Sender,
		cmp.Or(t.Receiver, t.Transfer.Receiver),
		cmp.Or(t.CloseTo, t.Transfer.CloseTo),
		t.Transfer.Sender,
		{},
	}
	if t.Freeze != nil {
		parties[4] = t.Freeze.Account
	}
	return parties
}

// Concerns reports whether an account is a party to the transaction itself.
func (e *Entry) Concerns(account base.Address) bool { return hasRole(e.Txn, account, "", false) }

// These start a record's optional parts: apply data beyond the closing amount, and InnerBefore.
// No transaction starts with them.
const moreApplied, innerBefore = 0, 1

// appendRecord copies the transaction, so that reading it later does not take its whole block.
func (e *Entry) appendRecord(b []byte) []byte {
	b = codec.Append64(codec.Append64(b, e.Time), e.Closing)
	rest := e.Applied
	rest.Closing = 0
	if data := rest.Append(nil); len(data) > 0 {
		b = codec.AppendBlob(append(b, moreApplied), data)
	}
	if e.InnerBefore > 0 {
		b = codec.Append32(append(b, innerBefore), e.InnerBefore)
	}
	return append(b, e.Txn.Raw...)
}

// readRecord keeps record.
func readRecord(p Place, record []byte) (e Entry, err error) {
	in := codec.NewReader(record)
	e = Entry{Place: p, Time: base.Timestamp(in.Uint64())}
	closing := base.Amount(in.Uint64())
	if in.Len() > 0 && record[len(record)-in.Len()] == moreApplied {
		in.Byte()
		data := codec.NewReader(in.Blob(len(record)))
		e.Applied = eval.ReadApplied(data)
		if data.Err() != nil {
			return e, data.Done("apply data")
		}
	}
	if in.Len() > 0 && record[len(record)-in.Len()] == innerBefore {
		in.Byte()
		e.InnerBefore = in.Uint32()
	}
	e.Closing = closing
	e.Txn, err = txn.DecodeSigned(in.Take(in.Len()))
	return e, err
}

// ReadBlock returns a final block as entries. It needs no index.
func ReadBlock(l *ledger.Ledger, r base.Round) (*block.Header, []Entry, error) {
	k, err := l.Store().FinalBlock(r)
	if err != nil {
		return nil, nil, err
	}
	applied, err := l.Applied(r)
	if err != nil {
		return nil, nil, err
	}
	entries := make([]Entry, 0, k.Payset.Len())
	var inner uint32
	for _, g := range k.Payset {
		for i := range g.Entries {
			entries = append(entries, Entry{
				Place:       Place{r, uint32(len(entries))},
				Time:        k.Time,
				Applied:     applied[len(entries)],
				Txn:         g.Txn(i),
				InnerBefore: inner,
			})
			inner += entries[len(entries)-1].innerCount()
		}
	}
	return &k.Header, entries, nil
}

func (e *Entry) innerCount() (n uint32) {
	for i := range e.Inner {
		for range e.Inner[i].All() {
			n++
		}
	}
	return n
}
