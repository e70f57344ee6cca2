package eval_test

import (
	"bytes"
	"testing"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

func FuzzApplied(f *testing.F) {
	f.Add((&eval.Applied{Closing: 1, Asset: 2}).Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		r := codec.NewReader(b)
		applied := eval.ReadApplied(r)
		if r.Err() != nil {
			return
		}
		stored := applied.Append(nil) // It may differ from b, whose tags can come in any order.
		again := eval.ReadApplied(codec.NewReader(stored))
		if !bytes.Equal(again.Append(nil), stored) {
			t.Errorf("%x is stored as %x, which reads as %+v", b, stored, again)
		}
	})
}
