package books_test

import (
	"bytes"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

func FuzzAccount(f *testing.F) {
	rich := books.Account{Balance: 7, AuthAddr: base.Address{1}, Keys: &genesis.Keys{Last: 9}, Member: true}
	f.Add(rich.Append(nil))
	f.Add((&books.Account{Balance: 7}).Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		r := codec.NewReader(b)
		if a := books.ReadAccount(r); r.Done("account") == nil && !bytes.Equal(a.Append(nil), b) {
			t.Errorf("%x decodes to %+v", b, a)
		}
	})
}
