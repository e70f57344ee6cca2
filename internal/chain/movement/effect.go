package movement

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// MaxPerTransaction is a fee, an amount and a closing for a transaction and for each of 256 inner ones.
	MaxPerTransaction = 3 * 257
	// MaxEffectBytes bounds the encoding of an Effect.
	MaxEffectBytes = len(txn.ID{}) + MaxPerTransaction*maxMovementBytes + 1 + len(base.Digest{})

	maxMovementBytes = 1 + 2*binary.MaxVarintLen64 + 8 + 2*(len(base.Address{})+8)
	// callMark stands where a movement has its kind.
	callMark = 0
)

// Effect is what a client's transaction did, with its inner ones. A header's effects root is the tree over these.
type Effect struct {
	ID        txn.ID
	Movements []Movement
	// Call is the hash of all else that a call of an application did. Other transactions have zero.
	Call base.Digest
}

// Append encodes e as it is hashed.
func (e *Effect) Append(b []byte) []byte {
	b = append(b, e.ID[:]...)
	for i := range e.Movements {
		b = e.Movements[i].append(b)
	}
	return appendCall(b, &e.Call)
}

// append keeps a payment and its fee within three blocks of SHA-256.
func (m *Movement) append(b []byte) []byte {
	b = append(b, byte(m.Kind))
	b = codec.AppendVarying(b, m.Inner)
	b = codec.AppendVarying(b, m.Asset)
	b = codec.Append64(b, m.Amount)
	if m.Kind.HasFrom() {
		b = codec.Append64(append(b, m.From.Account[:]...), m.From.Balance)
	}
	if m.Kind.HasTo() {
		b = codec.Append64(append(b, m.To.Account[:]...), m.To.Balance)
	}
	return b
}

func appendCall(b []byte, call *base.Digest) []byte {
	if call.IsZero() {
		return b
	}
	return append(append(b, callMark), call[:]...)
}

// Read decodes what Append wrote, to the end of r. It reuses the room of e's movements.
func (e *Effect) Read(r *codec.Reader) {
	*e = Effect{Movements: e.Movements[:0]}
	r.Fill(e.ID[:])
	for r.Len() > 0 {
		kind := Kind(r.Byte())
		if kind == callMark {
			e.readCall(r)
			return
		}
		m := e.grow(r, kind)
		m.Inner = uint32(r.Varying(MaxPerTransaction))
		m.Asset = base.AssetID(r.Varying(codec.Any))
		m.Amount = base.Units(r.Uint64())
		if kind.HasFrom() {
			r.Fill(m.From.Account[:])
			m.From.Balance = base.Units(r.Uint64())
		}
		if kind.HasTo() {
			r.Fill(m.To.Account[:])
			m.To.Balance = base.Units(r.Uint64())
		}
	}
}

func (e *Effect) readCall(r *codec.Reader) {
	r.Fill(e.Call[:])
	if e.Call.IsZero() {
		r.Fail(errors.New("has a call's hash of zeros"))
	}
}

// grow adds a movement that is being read.
func (e *Effect) grow(r *codec.Reader, kind Kind) *Movement {
	if !kind.IsValid() {
		r.Fail(fmt.Errorf("has a movement of the unknown %s", kind))
	}
	if len(e.Movements) == MaxPerTransaction {
		r.Fail(fmt.Errorf("has over %d movements", MaxPerTransaction))
	}
	e.Movements = append(e.Movements, Movement{Kind: kind})
	return &e.Movements[len(e.Movements)-1]
}
