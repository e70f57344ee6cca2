package apps

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// AppKey names an application's record.
func AppKey(id base.AppID) books.Key { return numberedKey(books.KindApp, id, nil) }

// BoxKey names a box's record. Without a name it is the start of all the application's.
func BoxKey(id base.AppID, name []byte) books.Key { return numberedKey(books.KindBox, id, name) }

// StoreKey names the record of an application's global state, or of its state in an account.
func StoreKey(s avm.Store) books.Key {
	if s.Local {
		return books.KindLocals.Key().Address(s.Account).Number(uint64(s.App))
	}
	return numberedKey(books.KindGlobals, s.App, nil)
}

func createdKey(creator base.Address, id base.AppID) books.Key {
	return books.KindCreatedApp.Key().Address(creator).Number(uint64(id))
}

func optedInKey(id base.AppID, account base.Address) books.Key {
	return books.KindOptedIn.Key().Number(uint64(id)).Address(account)
}

func numberedKey(kind books.Kind, id base.AppID, rest []byte) books.Key {
	room := [1 + 8 + 64]byte{byte(kind)}
	b := codec.Append64(room[:1], id)
	return books.Key(append(b, rest...))
}

// A schema's numbers are small, since a call that names larger ones is malformed.
func appendSchema(b []byte, s txn.Schema) []byte { return append(b, byte(s.Uints), byte(s.Bytes)) }

func readSchema(r *codec.Reader) txn.Schema {
	return txn.Schema{Uints: uint64(r.Byte()), Bytes: uint64(r.Byte())}
}

func encodeApp(a *avm.App) []byte {
	b := append([]byte(nil), a.Creator[:]...)
	b = appendSchema(b, a.GlobalSchema)
	b = appendSchema(b, a.LocalSchema)
	b = append(b, byte(a.ExtraPages))
	b = codec.Append64(b, a.Updates)
	b = codec.AppendBlob(b, a.Approval)
	b = codec.AppendBlob(b, a.Clear)
	if a.Sharing == 0 && a.Sponsor.IsZero() { // As always under rules version 2.
		return b
	}
	b = append(b, byte(a.Sharing))
	return append(b, a.Sponsor[:]...)
}

func readApp(r *codec.Reader) *avm.App {
	a := new(avm.App)
	r.Fill(a.Creator[:])
	a.GlobalSchema = readSchema(r)
	a.LocalSchema = readSchema(r)
	a.ExtraPages = uint32(r.Byte())
	a.Updates = r.Uint64()
	a.Approval = r.Blob(txn.MaxAppBytes)
	a.Clear = r.Blob(txn.MaxAppBytes)
	if r.Len() > 0 {
		a.Sharing = avm.Sharing(r.Byte())
		r.Fill(a.Sponsor[:])
	}
	return a
}

// AppOf returns an application, or nil if there is none.
func AppOf(from books.Records, id base.AppID) (*avm.App, error) {
	a, _, err := books.ReadRecord(from, AppKey(id), readApp)
	return a, err
}

// BoxRecord returns the value of a box's record, with a byte more so that it is never empty.
// Nil contents stand for no box.
func BoxRecord(contents []byte) []byte {
	if contents == nil {
		return nil
	}
	return slices.Concat(contents, []byte{1})
}

// BoxOf returns a box's contents.
func BoxOf(from books.Records, id base.AppID, name []byte) ([]byte, bool, error) {
	value, err := from.Record(BoxKey(id, name))
	if len(value) == 0 {
		return nil, false, err
	}
	return BoxContents(value), true, err
}

// BoxContents returns those in the value of a box's record.
func BoxContents(value []byte) []byte { return value[: len(value)-1 : len(value)-1] }
