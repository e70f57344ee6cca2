package index

import (
	"cmp"
	"fmt"
	"iter"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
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

func (p Place) posting() postings.Place { return postings.At(p.Round, p.Offset) }

func placeOf(at postings.Place) Place { return Place{Round: at.Round(), Offset: at.Offset()} }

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
	// Movements has those of its inner transactions too. An inner one's Entry has none of its own, nor has one
	// from before the ledger's MovementsFrom.
	Movements []movement.Movement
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

func (e *Entry) innerCount() (n uint32) {
	for i := range e.Inner {
		for range e.Inner[i].All() {
			n++
		}
	}
	return n
}
