package txn

import (
	"errors"
	"math"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func TestCheck(t *testing.T) {
	required := Requirements{
		GenesisID: "vectors-v1", GenesisHash: payment(0).GenesisHash, MinFee: 1000, MaxValidity: 1000,
	}
	register := func(keys Registration) func(a, b *Transaction) {
		return func(a, _ *Transaction) { a.Type, a.Receiver, a.Amount, a.Keys = KeyReg, base.Address{}, 0, &keys }
	}
	other := func(t Transaction) func(a, b *Transaction) {
		return func(a, _ *Transaction) { t.Sender, t.Fee, t.GenesisHash = a.Sender, a.Fee, a.GenesisHash; *a = t }
	}
	key := [32]byte{1}
	for _, c := range []struct {
		change func(a, b *Transaction)
		want   string
	}{
		{func(a, b *Transaction) { a.Fee, b.Fee, b.GenesisID = 0, 2000, "" }, ""},
		{func(a, b *Transaction) { a.Fee, b.Fee = 0, 1999 }, "txgroup with 1999 fees is less than"},
		{func(a, b *Transaction) { a.Note, b.Fee = make([]byte, MaxLongNoteBytes), 1308 }, ""},
		{
			func(a, b *Transaction) { a.Note, b.Fee = make([]byte, MaxLongNoteBytes), 1307 },
			"less than the minimum of 2308",
		},
		{other(Transaction{Type: AssetTransfer, Transfer: Transfer{Amount: 1}}), "asset ID cannot be zero"},
		{
			other(Transaction{Type: AssetTransfer, Transfer: Transfer{Asset: 1, Sender: key, CloseTo: key}}),
			"cannot close asset by clawback",
		},
		{other(Transaction{Type: AssetFreeze, Freeze: &Freeze{Asset: 1}}), "freeze account cannot be empty"},
		{
			other(Transaction{Type: AssetConfig, Config: &Config{Params: AssetParams{UnitName: "123456789"}}}),
			"unit name too big: 9 > 8",
		},
		{
			other(Transaction{Type: AssetConfig, Config: &Config{Params: AssetParams{Decimals: 20}}}),
			"decimals is too high",
		},
		{func(a, b *Transaction) { a.Fee, b.Fee = 1<<63, 1<<63 }, "fees overflow"},
		{func(_, b *Transaction) { b.Amount = math.MaxUint64 - 999 }, "overflow"},
		{func(_, b *Transaction) { b.GenesisHash = base.Digest{} }, "genesis hash"},
		{func(_, b *Transaction) { b.GenesisID = "other" }, "genesis ID"},
		{func(_, b *Transaction) { b.LastValid++ }, "window size excessive"},
		{func(_, b *Transaction) { b.LastValid = b.FirstValid - 1 }, "invalid range"},
		{func(_, b *Transaction) { b.CloseTo = b.Sender }, "cannot close"},
		{func(_, b *Transaction) { b.Sender = base.Address{} }, "no sender"},
		{func(a, b *Transaction) { *b = *a }, "occurs twice"},
		{register(Registration{}), ""},
		{register(Registration{NonParticipating: true}), ""},
		{register(Registration{VoteKey: key, SelectionKey: key, Last: 300}), ""},
		{register(Registration{VoteKey: key, SelectionKey: key, Last: 299}), "expire"},
		{register(Registration{VoteKey: key, SelectionKey: key, First: 501, Last: 500}), "before their first"},
		{register(Registration{VoteKey: key, Last: 500}), "takes both"},
		{register(Registration{Last: 500}), "takes both"},
		{
			register(Registration{VoteKey: key, SelectionKey: key, Last: 500, NonParticipating: true}),
			"not participating",
		},
	} {
		txns := payments(2)
		c.change(&txns[0], &txns[1])
		if err := must(DecodeGroup(signedGroup(txns...))).Check(required); c.want != "" {
			wantError(t, err, c.want)
		} else if err != nil {
			t.Error(err)
		}
	}
}

func TestVerifyFindsEachBadGroupAndMarksTheRest(t *testing.T) {
	var groups []*Group
	bad := map[int]bool{0: true, 17: true, 79: true}
	for i := range 80 { // Enough to be split over cores.
		txns := must(DecodeGroup(signedGroup(payments(1 + i%MaxGroupSize)...))).Txns()
		if bad[i] {
			txns[len(txns)-1].Sig[40] ^= 1
		}
		groups = append(groups, must(NewGroup(txns)))
	}
	for range 2 {
		errs := VerifyGroups(sig.Fastest, groups)
		for i, g := range groups {
			if errors.Is(errs[i], ErrSignature) != bad[i] || g.Verified() == bad[i] {
				t.Errorf("group %d: %v, verified %t", i, errs[i], g.Verified())
			}
		}
	}
	if groups[0].Key == must(DecodeGroup(signedGroup(payments(1)...))).Key {
		t.Error("a forged copy has the key of the true one")
	}
	groups[0].MarkVerified()
	if VerifyGroups(sig.Fastest, groups[:17]) != nil {
		t.Error("a marked group was verified again")
	}
}

func TestVerifyDemandsTheRightSigners(t *testing.T) {
	for want, change := range map[string]func(*Signed){
		"has no signature":      func(s *Signed) { s.Multisig = nil },
		"1 of the 2 signatures": func(s *Signed) { s.Multisig.Subsigs[0].Sig = sig.Signature{} },
		"has the address":       func(s *Signed) { s.Multisig.Threshold = 1 },
		// A bad signature beyond the threshold fails too.
		"didn't pass": func(s *Signed) { s.Multisig.Subsigs[1].Sig = s.Multisig.Subsigs[0].Sig },
	} {
		s := must(DecodeSigned(sdk.bytes("multisig")))
		change(s)
		wantError(t, errors.Join(VerifyGroups(sig.Library, []*Group{must(NewGroup([]Signed{*s}))})...), want)
	}
}
