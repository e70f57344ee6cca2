package money

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// Applied is what a transaction did that its own fields do not tell: Algorand's apply data.
// No hash covers it, since every node works it out.
type Applied struct {
	// Closing and AssetClosing are the rest of a balance or of a holding, as moved by closing it.
	Closing      base.Amount
	AssetClosing base.Units
	// Asset is the one that it created.
	Asset base.AssetID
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
)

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
	return appendTagged(b, tagAsset, a.Asset)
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
		default:
			r.Fail(fmt.Errorf("has the unknown tag %d", tag))
		}
	}
	return a
}
