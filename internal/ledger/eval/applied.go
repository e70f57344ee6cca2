package eval

import (
	"bytes"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// Applied is what a transaction did that its own fields do not tell: Algorand's apply data.
type Applied avm.Effects

// IsZero reports whether there is nothing to tell.
func (a *Applied) IsZero() bool {
	return a.Closing == 0 && a.AssetClosing == 0 && a.Asset == 0 && a.App == 0 &&
		len(a.Changes)+len(a.Logs)+len(a.Inner)+len(a.Boxes) == 0
}

// Outcome is the apply data of the transaction at Index in its block.
type Outcome struct {
	Index int
	*Applied
}

// Each field that is not zero is stored as its tag and its value, so that further ones can join.
const (
	tagClosing byte = iota + 1
	tagAssetClosing
	tagAsset
	tagApp
	tagChange
	tagLog
	tagInner
	tagBox
)

// maxInnerBytes bounds an inner transaction's apply data, with all those under it.
const maxInnerBytes = 64 << 20

func appendTagged[N ~uint64](b []byte, tag byte, n N) []byte {
	if n == 0 {
		return b
	}
	return codec.Append64(append(b, tag), n)
}

// Append encodes a. The zero Applied takes no bytes.
func (a *Applied) Append(b []byte) []byte {
	b = appendTagged(b, tagClosing, a.Closing)
	b = appendTagged(b, tagAssetClosing, a.AssetClosing)
	b = appendTagged(b, tagAsset, a.Asset)
	b = appendTagged(b, tagApp, a.App)
	for i := range a.Changes {
		b = apps.AppendChange(append(b, tagChange), &a.Changes[i])
	}
	for _, entry := range a.Logs {
		b = codec.AppendBlob(append(b, tagLog), entry)
	}
	for i := range a.Inner {
		t := &a.Inner[i]
		b = append(b, tagInner)
		b = append(b, t.ID[:]...)
		b = codec.AppendBlob(b, t.Raw)
		b = codec.AppendBlob(b, (*Applied)(&t.Effects).Append(nil))
	}
	for i := range a.Boxes {
		b = apps.AppendBoxChange(append(b, tagBox), &a.Boxes[i])
	}
	return b
}

func readInner(r *codec.Reader) avm.Txn {
	var id txn.ID
	r.Fill(id[:])
	s, err := txn.DecodeSigned(bytes.Clone(r.Blob(txn.MaxSignedBytes)))
	effects := codec.NewReader(r.Blob(maxInnerBytes))
	t := avm.Txn{Signed: s, Effects: avm.Effects(ReadApplied(effects))}
	switch {
	case err != nil:
		r.Fail(err)
	case effects.Err() != nil:
		r.Fail(effects.Err())
	default:
		s.ID = id
	}
	return t
}

// ReadApplied decodes what Append wrote, to the end of r, and keeps none of its bytes.
func ReadApplied(r *codec.Reader) (a Applied) {
	for r.Len() > 0 {
		switch tag := r.Byte(); tag {
		case tagClosing:
			a.Closing = base.Amount(r.Uint64())
		case tagAssetClosing:
			a.AssetClosing = base.Units(r.Uint64())
		case tagAsset:
			a.Asset = base.AssetID(r.Uint64())
		case tagApp:
			a.App = base.AppID(r.Uint64())
		case tagChange:
			a.Changes = append(a.Changes, apps.ReadChange(r))
		case tagLog:
			a.Logs = append(a.Logs, bytes.Clone(r.Blob(avm.MaxValueBytes)))
		case tagInner:
			a.Inner = append(a.Inner, readInner(r))
		case tagBox:
			a.Boxes = append(a.Boxes, apps.ReadBoxChange(r))
		default:
			r.Fail(fmt.Errorf("has the unknown tag %d", tag))
		}
	}
	return a
}
