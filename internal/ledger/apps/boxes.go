package apps

import (
	"bytes"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// keptBoxBytes is how much of a box the apply data has. A call that changes one byte does not pay for all 32 KiB.
const keptBoxBytes = 64

// BoxChanges picks the boxes out of the records that a call changed.
func BoxChanges(records []books.RecordChange) (boxes []avm.BoxChange) {
	for _, c := range records {
		if books.Kind(c.Key[0]) != books.KindBox {
			continue
		}
		key := codec.NewReader([]byte(c.Key[1:]))
		box := avm.BoxChange{App: base.AppID(key.Uint64()), Created: len(c.Before) == 0, Deleted: len(c.After) == 0}
		box.Name = key.Take(key.Len())
		if !box.Deleted {
			contents := BoxContents(c.After)
			box.Size = uint32(len(contents))
			// A copy, or the block would hold the whole box in memory once for each call that changed it.
			box.Start = bytes.Clone(contents[:min(len(contents), keptBoxBytes)])
		}
		boxes = append(boxes, box)
	}
	return boxes
}

// AppendBoxChange encodes one for the apply data.
func AppendBoxChange(b []byte, c *avm.BoxChange) []byte {
	b = codec.Append64(b, c.App)
	b = codec.AppendBlob(b, c.Name)
	b = codec.AppendBool(b, c.Created)
	b = codec.AppendBool(b, c.Deleted)
	b = codec.Append32(b, c.Size)
	return append(b, c.Start...)
}

// ReadBoxChange decodes what AppendBoxChange wrote, and keeps none of its bytes.
func ReadBoxChange(r *codec.Reader) (c avm.BoxChange) {
	c.App = base.AppID(r.Uint64())
	c.Name = bytes.Clone(r.Blob(books.MaxKeyBytes))
	c.Created = r.Bool()
	c.Deleted = r.Bool()
	c.Size = r.Uint32()
	c.Start = bytes.Clone(r.Take(int(min(c.Size, keptBoxBytes))))
	return c
}
