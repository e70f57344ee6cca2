package money

import (
	"bytes"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

func FuzzRecords(f *testing.F) {
	f.Add((&Asset{base.Address{1}, txn.AssetParams{Total: 5, Name: "Pears"}}).encode())
	f.Add(Holding{7, true}.encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if a, found, _ := AssetOf(everyRecord(b), 1); found && !bytes.Equal(a.encode(), b) {
			t.Errorf("the asset %x encodes as %x", b, a.encode())
		}
		if h, found, _ := HoldingOf(everyRecord(b), base.Address{}, 1); found && !bytes.Equal(h.encode(), b) {
			t.Errorf("the holding %x encodes as %x", b, h.encode())
		}
		_, _ = books.UsageOf(everyRecord(b), base.Address{})
	})
}

// everyRecord is the value of every key.
type everyRecord []byte

func (v everyRecord) Record(books.Key) ([]byte, error) { return v, nil }
