package block

import (
	"bytes"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// paysetBlock has a group of three between two lone payments.
func paysetBlock(t testing.TB) *Block {
	key, b := sig.NewKey(sig.Seed{1}), new(Block)
	for _, size := range []int{1, 3, 1} {
		txns := make([]txn.Transaction, size)
		for i := range txns {
			txns[i] = txn.Transaction{Type: txn.Pay, Sender: base.Address(key.Public()), Amount: base.Amount(b.Payset.Len() + i)}
		}
		if size > 1 {
			txn.AssignGroup(txns)
		}
		var signed []txn.Signed
		for i := range txns {
			signed = append(signed, txns[i].Sign(key))
		}
		g, err := txn.NewGroup(signed)
		if err != nil {
			t.Fatal(err)
		}
		b.Payset = append(b.Payset, g)
	}
	b.Version, b.Round, b.PaysetRoot = 1, 7, b.Payset.Root()
	return b
}

func TestBlockCommitsToEveryByteOfItsPayset(t *testing.T) {
	b := paysetBlock(t)
	raw := b.Append(nil)
	got, err := DecodeBlock(raw)
	if err != nil || got.Header != b.Header || len(got.Payset) != 3 || got.Payset.Len() != 5 || b.Size()+got.Payset.Size() != len(raw) {
		t.Fatalf("%+v, %v", got, err)
	}
	for i := b.Size(); i < len(raw); i++ {
		changed := bytes.Clone(raw)
		changed[i] ^= 1
		if _, err := DecodeBlock(changed); err == nil {
			t.Fatalf("byte %d can change", i)
		}
	}
	if _, err := DecodeBlock(raw[:b.Size()]); err == nil || !strings.Contains(err.Error(), "root") {
		t.Errorf("without its payments: %v", err)
	}
}

func FuzzDecodeBlock(f *testing.F) {
	f.Add(paysetBlock(f).Append(nil))
	f.Add(new(Block).Append(nil))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if b, err := DecodeBlock(raw); err == nil && !bytes.Equal(b.Append(nil), raw) {
			t.Errorf("%x encodes differently", raw)
		}
	})
}
