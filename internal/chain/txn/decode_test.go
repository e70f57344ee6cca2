package txn

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func payment(amount base.Amount) Transaction {
	t := must(DecodeSigned(sdk.bytes("payment"))).Transaction
	t.Amount = amount
	return t
}

func signedGroup(txns ...Transaction) []byte {
	if len(txns) > 1 {
		AssignGroup(txns)
	}
	var b []byte
	key := sdk.key(0)
	for i := range txns {
		b = append(b, txns[i].Sign(key).Raw...)
	}
	return b
}

func payments(n int) (txns []Transaction) {
	for i := range n {
		txns = append(txns, payment(base.Amount(1_000_000+i)))
	}
	return txns
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestErrorsNameTheFieldAndTheCause(t *testing.T) {
	const fee, more, fewer = "\xa3fee\xcd\x03\xe8", "txn\x8a", "txn\x88"
	for _, c := range []struct {
		vector string
		edits  []string
		want   string
	}{
		{"payment", []string{fee, "\xa3fee\xce\x00\x00\x03\xe8"}, `"fee" is not canonical`},
		{"payment", []string{fee, "\xa3fee\xd1\x03\xe8"}, `"fee" is not canonical`},
		{"payment", []string{fee, "\xa3fee\x00"}, `"fee" is not canonical: a zero`},
		{"payment", []string{fee, "\xa3fee\xff"}, `"fee" is not an unsigned integer`},
		{"payment", []string{fee, "\xd9\x03fee\xcd\x03\xe8"}, `"fee" is not canonical`},
		{"payment", []string{"txn\x89", more, fee, fee + fee}, `"fee" is not canonical: each name occurs once`},
		{"payment", []string{fee, "", "\xa4type", fee + "\xa4type"}, `"fee" is not canonical`},
		{"payment", []string{"\xa3fee", "\xa3fez"}, `"fez" is unknown`},
		{"payment", []string{"txn\x89", "txn\xde\x00\x09"}, `"txn" is not canonical`},
		{"payment", []string{"gen\xaa", "gen\xd9\x0a"}, `"gen" is not canonical`},
		{"payment", []string{"gh\xc4\x20\x09", "gh\xc4\x1f"}, `"gh" has 31 bytes, not 32`},
		{"payment", []string{"gh\xc4\x20", "gh\xc5\x00\x20"}, `"gh" is not canonical`},
		{"payment", []string{"gh\xc4\x20", "gh\xd9\x20"}, `"gh" is not a byte string`},
		{"payment", []string{strings.Repeat("\x09", 32), string(zeros[:32])}, `"gh" is not canonical: a zero`},
		{"payment", []string{"txn\x89", fewer, "\xa4type\xa3pay", ""}, `"type" must be`},
		{"payment", []string{"\xa3pay", "\xa6keyreg"}, "registration has fields of a payment"},
		{"payment", []string{"\x82\xa3sig", "\x83\xa4sgnr\xc4\x20" + string(sdk.Accounts[0].Address[:]) + "\xa3sig"}, `"sgnr" is not canonical`},
		{"payment", []string{"txn\x89", more + "\xa4aamt\x01", "\xa3pay", "\xa5axfer"}, "an asset transfer has fields of a payment"},
		{"payment", []string{"txn\x89", more + "\xa4aamt\x01"}, "a payment has fields of an asset transfer"},
		{"payment", []string{"txn\x89", more + "\xa2al\x91\x80"}, "a payment has fields of an application call"},
		{"payment", []string{"txn\x89", more, fee, "\xa4aamt\x01" + fee}, `"aamt" is not canonical`},
		{"payment", []string{"txn\x89", more, fee, "\xa3amt\x01" + fee}, `"amt" is not canonical`},
		{"payment", []string{"txn\x89", more, fee, "\xa4apar\x80" + fee}, `"apar" is not canonical: a zero`},
		{"payment", []string{"txn\x89", more, fee, "\xa4apaa\xdc\x00\x21" + fee}, `"apaa" has 33 items`},
		{"payment", []string{"txn\x89", more, fee, "\xa4apat\x91\xc4\x01a" + fee}, "an address of 1 bytes"},
		{"payment", []string{"txn\x89", more, fee, "\xa4apep\xcf\x00\x00\x00\x01\x00\x00\x00\x00" + fee}, "does not fit in 32 bits"},
		{"payment", []string{"\xa3pay", "\xa2hb"}, `type "hb" is not supported`},
		{"payment", []string{"\x82\xa3sig", "\x83\xa4lsig\x81\xa1l\xc4\x01\x01\xa3sig"}, "both a logic signature and another"},
		{"payment", []string{"\x82\xa3sig", "\x82\xa4lsig\x81\xa3sig"}, "has no program"},
		{"payment", []string{"\xa3pay", "\xa3pay\x00"}, "after transaction 1"},
		{"go online", []string{"\xa6keyreg", "\xa3pay"}, "payment has fields of a key registration"},
		{"note and lease", []string{"\xc5\x01\x2c", "\xc5\x10\x01" + strings.Repeat("A", 3797)}, `"note" is too big`},
		{"multisig", []string{"\xa1v\x01", "\xa1v\x02"}, "multisig has version 2"},
		{"multisig", []string{"thr\x02", "thr\x04"}, "threshold of 4 for 3 keys"},
		{"multisig", []string{"subsig\x93", "subsig\xdd\xff\xff\xff\xff"}, `"subsig" has 4294967295 items`},
		{"multisig", []string{"subsig\x93", "subsig\x94\x80"}, `"pk" is missing`},
		{"group 1 of 2", nil, "incomplete group"},
	} {
		_, err := DecodeGroup([]byte(strings.NewReplacer(c.edits...).Replace(string(sdk.bytes(c.vector)))))
		wantError(t, err, c.want)
		if errors.Is(err, ErrUnsupported) != strings.Contains(c.want, "not supported") {
			t.Errorf("%v: wrong kind of error", err)
		}
	}
}

func TestABodyIsExactlyOneWholeGroup(t *testing.T) {
	first, second, lone := sdk.bytes("group 1 of 2"), sdk.bytes("group 2 of 2"), sdk.bytes("payment")
	for _, c := range []struct {
		body []byte
		want string
	}{
		{nil, "empty txgroup"},
		{slices.Concat(second, first), "incomplete group"},
		{slices.Concat(first, lone, second), "incomplete group"},
		{slices.Concat(first, second, lone), "transaction 3 is not in one group"},
		{slices.Concat(lone, lone), "transaction 2 is not in one group"},
		{signedGroup(payments(MaxGroupSize + 1)...), "exceeds the maximum of 16"},
	} {
		_, err := DecodeGroup(c.body)
		wantError(t, err, c.want)
	}
	_, err := DecodeGroups(slices.Concat(lone, lone, lone), 2)
	wantError(t, err, "more than 2 groups")
	_, err = DecodeGroups((&Transaction{Type: Pay}).Unsigned(nil).Raw, 2)
	wantError(t, err, "too short to be signed")
}

// checkExact fails unless what b decodes to, if anything, encodes to b and has the right hashes.
func checkExact(t interface{ Fatalf(string, ...any) }, b []byte) (accepted bool) {
	groups, err := DecodeGroups(b, 100)
	if err != nil {
		return false
	}
	var again []byte
	for _, g := range groups {
		start := len(again)
		for i := range g.Entries {
			s := g.Txn(i)
			if s.ID != s.Transaction.ID() || g.Leaves[i] != merkle.Leaf(s.Append(nil)) {
				t.Fatalf("%x has a wrong ID or leaf", s.Raw)
			}
			e := &g.Entries[i]
			want := Terms{s.Type, s.Lease, s.RekeyTo, s.CloseTo, s.AuthAddr, s.Keys, s.Transfer.Asset, s.GenesisID, s.GenesisHash, s.Multisig, s.Sig != sig.Signature{}, s.AnyPQ() != nil, g.Terms(e).partial}
			receiver := cmp.Or(s.Receiver, s.Transfer.Receiver, cmp.Or(s.Freeze, &Freeze{}).Account)
			if *e != (Entry{s.ID, s.Sender, receiver, s.Amount, s.Fee, s.Transfer.Amount, s.FirstValid, s.LastValid, e.end, e.bodyAt, e.terms}) ||
				!reflect.DeepEqual(*g.Terms(e), want) || !bytes.Equal(g.bodyOf(i), s.Body()) || want.hasSig && g.sigOf(i) != s.Sig {
				t.Fatalf("%x is kept as %+v with %+v", s.Raw, e, g.Terms(e))
			}
			again = s.Append(again)
		}
		if !bytes.Equal(g.Raw, again[start:]) || g.Key != KeyOf(g.Leaves) {
			t.Fatalf("%x is not the bytes of its group", g.Raw)
		}
	}
	if !bytes.Equal(again, b) {
		t.Fatalf("%x encodes as %x", b, again)
	}
	return true
}

func TestNoCutOrChangedByteGivesASecondEncoding(t *testing.T) {
	for _, name := range []string{"multisig", "go online", "signed by the rekeyed-to key", "create asset", "claw back", "freeze", "create application", "access list", "delegated by multisig"} {
		b := sdk.bytes(name)
		for i, old := range b {
			if i > 0 && checkExact(t, b[:i]) {
				t.Fatalf("%s is accepted with only %d bytes", name, i)
			}
			for _, b[i] = range []byte{0, old + 1, old - 1, 0xc0, 0xc5, 0xcc, 0xd0, 0xd9, 0xde, 0xff} {
				checkExact(t, b)
			}
			b[i] = old
		}
	}
}

func anyTransaction(t *rapid.T) Transaction {
	number := func() uint64 { return rapid.Uint64().Draw(t, "number") }
	array := func() [32]byte { return [32]byte{31: byte(rapid.IntRange(0, 3).Draw(t, "last byte"))} }
	text := func(limit int) string {
		return strings.Repeat("x", rapid.SampledFrom([]int{0, 1, 31, 32, 255, limit}).Draw(t, "length"))
	}
	tx := Transaction{
		Type: Pay, Sender: array(), Fee: base.Amount(number()), FirstValid: base.Round(number()), LastValid: base.Round(number()),
		GenesisID: text(MaxGenesisIDBytes), GenesisHash: array(), Lease: array(), RekeyTo: array(),
	}
	if note := text(MaxLongNoteBytes); note != "" {
		tx.Note = []byte(note)
	}
	flag := rapid.Bool().Draw(t, "flag")
	switch tx.Type = Type(rapid.IntRange(int(Pay), int(AppCall)).Draw(t, "type")); tx.Type {
	case Pay:
		tx.Receiver, tx.Amount, tx.CloseTo = array(), base.Amount(number()), array()
	case AssetConfig:
		tx.Config = &Config{base.AssetID(number()), AssetParams{
			base.Units(number()), uint32(number()), flag, text(8), text(32), text(maxAssetText), array(), Roles{array(), array(), array(), array()},
		}}
	case AssetTransfer:
		tx.Transfer = Transfer{base.AssetID(number()), base.Units(number()), array(), array(), array()}
	case AssetFreeze:
		tx.Freeze = &Freeze{base.AssetID(number()), array(), flag}
	case AppCall:
		tx.Call = &Call{App: base.AppID(number()), OnCompletion: OnCompletion(number()), LocalSchema: Schema{number(), number()}, RejectVersion: number()}
		for range rapid.IntRange(0, 17).Draw(t, "items") {
			c, box := tx.Call, BoxRef{Index: number()}
			if flag {
				c.Approval, c.Clear, box.Name, c.ExtraPages, c.GlobalSchema.Bytes = []byte{1}, []byte{2}, []byte("box"), 3, 4
			}
			c.Args, c.Accounts, c.Boxes = append(c.Args, []byte(text(2))), append(c.Accounts, array()), append(c.Boxes, box)
			c.Apps, c.Assets = append(c.Apps, base.AppID(number())), append(c.Assets, base.AssetID(number()))
			c.Access = append(c.Access, Resource{array(), base.AssetID(number()), base.AppID(number()), HoldingRef{number(), number()}, LocalsRef{number(), number()}, box})
		}
	case KeyReg:
		tx.Keys = &Registration{array(), array(), [64]byte{1}, base.Round(number()), base.Round(number()), number(), flag}
	}
	return tx
}

func TestTheSDKsAssetsCallsAndLogicSignatures(t *testing.T) {
	a, b := sdk.Accounts[0].Address, sdk.Accounts[1].Address
	decoded := func(name string) *Signed { return must(DecodeSigned(sdk.bytes(name))) }
	for _, c := range [][2]any{
		{decoded("create asset").Config, &Config{0, AssetParams{1000, 2, true, "PEAR", "Pear credit", "pears.example", [32]byte{9}, Roles{a, b, a, b}}}},
		{decoded("destroy asset").Config, &Config{Asset: 7}},
		{decoded("claw back").Transfer, Transfer{Asset: 7, Amount: 5, Sender: b, Receiver: a}},
		{decoded("close holding").Transfer, Transfer{Asset: 7, Receiver: a, CloseTo: b}},
		{decoded("freeze").Freeze, &Freeze{7, b, true}},
		{decoded("create application").Call, &Call{
			OnCompletion: OptIn, Args: [][]byte{{}, {1}}, Approval: []byte{12, 1}, Clear: []byte{12, 2}, GlobalSchema: Schema{1, 2}, LocalSchema: Schema{3, 4}, ExtraPages: 1,
			Accounts: []base.Address{b}, Apps: []base.AppID{8}, Assets: []base.AssetID{7}, Boxes: []BoxRef{{}, {1, []byte("n")}},
		}},
		{decoded("access list").Call, &Call{App: 9, RejectVersion: 3, Access: []Resource{
			{Address: b}, {Asset: 7}, {App: 8}, {Holding: HoldingRef{1, 2}}, {Locals: LocalsRef{1, 3}}, {Box: BoxRef{3, []byte("n")}},
		}}},
		{decoded("escrow").Logic, &LogicSig{Program: []byte{12, 0x81, 1}, Args: [][]byte{{}, {1}}}},
		{decoded("delegated").Logic.Sig, sdk.key(0).Sign([]byte("Program\x0c\x81\x01"))},
		{decoded("delegated by multisig").Logic.BoundMultisig.Signatures(), 1},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("got %+v, want %+v", c[0], c[1])
		}
	}
	for name, want := range map[string]string{"freeze": "assets", "access list": "applications", "escrow": "logic signatures", "long note": "notes of over 1024 bytes"} {
		wantError(t, must(DecodeGroup(sdk.bytes(name))).CheckSupported(rules.V1), want+" are not supported on rules version 1")
	}
}

func TestProgramsCannotOutgrowABlock(t *testing.T) {
	tx := Transaction{Type: AppCall, Call: &Call{Approval: make([]byte, MaxProgramBytes), Clear: make([]byte, MaxProgramBytes)}}
	_, err := DecodeGroup(signedGroup(slices.Repeat([]Transaction{tx}, MaxGroupSize)...))
	wantError(t, err, "the group has more than the limit")
	tx.Call.Args = [][]byte{tx.Call.Clear, tx.Call.Clear}
	_, err = DecodeGroup(signedGroup(tx))
	wantError(t, err, "where the limit is 64512")
}

func TestAnyGroupRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		txns := rapid.SliceOfN(rapid.Custom(anyTransaction), 1, MaxGroupSize).Draw(t, "txns")
		txns[0].GenesisHash[0] = 1 // Or a lone one could be too short for a payset.
		b := signedGroup(txns...)
		if !checkExact(t, slices.Concat(sdk.bytes("payment"), b, bytes.Repeat(sdk.bytes("close"), len(txns)+3))) {
			t.Fatalf("%x is refused among others", b)
		}
		for i, s := range must(DecodeGroup(b)).Txns() {
			if !reflect.DeepEqual(s.Transaction, txns[i]) || s.ID != txns[i].ID() {
				t.Fatalf("%+v comes back as %+v", txns[i], s.Transaction)
			}
		}
	})
}

func TestTheLargestGroupFitsItsLimit(t *testing.T) {
	one := [32]byte{1}
	txns := slices.Repeat([]Transaction{{
		Type: KeyReg, Sender: one, Fee: math.MaxUint64, FirstValid: math.MaxUint64, LastValid: math.MaxUint64,
		Note: make([]byte, MaxNoteBytes), GenesisID: strings.Repeat("x", MaxGenesisIDBytes), GenesisHash: one, Lease: one, RekeyTo: one,
		Keys: &Registration{one, one, [64]byte{1}, math.MaxUint64, math.MaxUint64, math.MaxUint64, true},
	}}, MaxGroupSize)
	AssignGroup(txns)
	policy := &Multisig{1, slices.Repeat([]Subsig{{one, sig.Signature{1}}}, MaxMultisigKeys)}
	if b := bytes.Repeat(txns[0].Unsigned(policy).Raw, MaxGroupSize); len(b) > MaxGroupBytes || !checkExact(t, b) {
		t.Errorf("a group of %d bytes is too large or refused", len(b))
	}
}

func TestFilesHoldEveryStageOfSigning(t *testing.T) {
	tx := payment(5)
	unsigned, shared := tx.Unsigned(nil), tx.Unsigned(sdk.policy())
	partly := must(shared.Cosign(sdk.key(1)))
	txns := must(DecodeFile(slices.Concat(tx.Encode(), unsigned.Raw, tx.Encode(), partly.Raw)))
	if want := slices.Concat(unsigned.Raw, unsigned.Raw, unsigned.Raw, partly.Raw); !bytes.Equal(EncodeFile(txns), want) || txns[2].ID != tx.ID() {
		t.Errorf("the file comes back as %x", EncodeFile(txns))
	}
	if got := txns[3].MissingSigners(); !slices.Equal(got, []base.Address{sdk.Accounts[0].Address, sdk.Accounts[2].Address}) {
		t.Errorf("missing signers %v", got)
	}
	_, err := shared.Cosign(sig.NewKey(sig.Seed{}))
	wantError(t, err, "is not a member")
	_, err = partly.Merge(must(DecodeSigned(sdk.bytes("multisig"))))
	wantError(t, err, "differ")
}

func FuzzDecodeGroups(f *testing.F) {
	for _, v := range slices.Concat(sdk.Transactions, sdk.Others) {
		f.Add([]byte(v.Signed))
	}
	f.Add(signedGroup(payments(3)...))
	f.Fuzz(func(t *testing.T, b []byte) {
		checkExact(t, b)
		if txns, err := DecodeFile(b); err == nil {
			if again := EncodeFile(must(DecodeFile(EncodeFile(txns)))); !bytes.Equal(again, EncodeFile(txns)) {
				t.Errorf("the file %x does not settle", b)
			}
		}
	})
}

func BenchmarkDecodeGroup(b *testing.B) {
	for name, size := range map[string]int{"lone": 1, "sixteen": MaxGroupSize} {
		raw := signedGroup(payments(size)...)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(DecodeGroup(raw))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/payment")
		})
	}
}

func BenchmarkDecodeUngroupedPayset(b *testing.B) {
	const size = 256
	raw := bytes.Repeat(signedGroup(payment(1)), size)
	b.ReportAllocs()
	for b.Loop() {
		must(DecodeGroups(raw, size))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/payment")
}
