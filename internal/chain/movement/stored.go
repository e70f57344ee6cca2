package movement

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Context is what the store has of a transaction already, and so leaves out of its effect.
// That makes a payment with its fee about 25 bytes.
type Context struct {
	ID               txn.ID
	Sender, Receiver base.Address
}

// ContextOf returns that of a decoded transaction.
func ContextOf(t *txn.Signed) Context {
	return Context{ID: t.ID, Sender: t.Sender, Receiver: cmp.Or(t.Receiver, t.Transfer.Receiver)}
}

// ContextOfEntry is ContextOf for a member of a group.
// It differs only for a freeze, whose one movement has no receiver.
func ContextOfEntry(e *txn.Entry) Context {
	return Context{ID: e.ID, Sender: e.Sender, Receiver: e.Receiver}
}

// A stored movement begins with a byte that has its kind, and these flags.
const (
	kindBits   = 0x0f
	fromSender = 0x10
	toReceiver = 0x20
	hasInner   = 0x40
	hasAsset   = 0x80
)

// AppendStored encodes e briefly.
func (e *Effect) AppendStored(b []byte, c *Context) []byte {
	for i := range e.Movements {
		m, at := &e.Movements[i], len(b)
		b = append(b, byte(m.Kind))
		if m.Inner != 0 {
			b = codec.AppendVarying(b, m.Inner)
			b[at] |= hasInner
		}
		if m.Asset != Coins {
			b = codec.AppendVarying(b, m.Asset)
			b[at] |= hasAsset
		}
		b = codec.AppendVarying(b, m.Amount)
		if m.Kind.HasFrom() {
			b = m.From.appendStored(b, at, fromSender, &c.Sender)
		}
		if m.Kind.HasTo() {
			b = m.To.appendStored(b, at, toReceiver, &c.Receiver)
		}
	}
	return appendCall(b, &e.Call)
}

// appendStored sets a flag in the byte at flags, in place of an account that is the usual one.
func (s *Side) appendStored(b []byte, flags int, flag byte, usual *base.Address) []byte {
	if s.Account == *usual {
		b[flags] |= flag
	} else {
		b = append(b, s.Account[:]...)
	}
	return codec.AppendVarying(b, s.Balance)
}

// ReadStored decodes what AppendStored wrote, to the end of r. It reuses the room of e's movements.
func (e *Effect) ReadStored(r *codec.Reader, c *Context) {
	*e = Effect{ID: c.ID, Movements: e.Movements[:0]}
	for r.Len() > 0 {
		flags := r.Byte()
		if flags == callMark {
			e.readCall(r)
			return
		}
		m := e.grow(r, Kind(flags&kindBits))
		if flags&hasInner != 0 {
			m.Inner = uint32(r.Varying(MaxPerTransaction))
		}
		if flags&hasAsset != 0 {
			m.Asset = base.AssetID(r.Varying(codec.Any))
		}
		m.Amount = base.Units(r.Varying(codec.Any))
		if m.Kind.HasFrom() {
			m.From.readStored(r, flags&fromSender != 0, &c.Sender)
		}
		if m.Kind.HasTo() {
			m.To.readStored(r, flags&toReceiver != 0, &c.Receiver)
		}
	}
}

func (s *Side) readStored(r *codec.Reader, isUsual bool, usual *base.Address) {
	if isUsual {
		s.Account = *usual
	} else {
		r.Fill(s.Account[:])
	}
	s.Balance = base.Units(r.Varying(codec.Any))
}
