package describe

import (
	"crypto/sha512"
	"math"
	"reflect"
	"strings"
	"testing"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/batch"
)

var ann, bob, eve = base.Address{1}, base.Address{2}, base.Address{3}

func shown(claims batch.Claims, txns ...txn.Transaction) string {
	names := map[base.Address]string{ann: "ann", bob: "bob", eve: "eve"}
	v := View{File: &batch.File{Format: batch.Text, Claims: claims}, Label: func(a base.Address) string { return names[a] }}
	v.Assets = map[base.AssetID]SourcedAsset{7: {batch.Asset{ID: 7}, Unknown}}
	for _, a := range claims.Assets {
		v.Assets[a.ID] = SourcedAsset{a, FromFile}
	}
	for i := range txns {
		v.File.Txns = append(v.File.Txns, txns[i].Unsigned(nil))
	}
	var out strings.Builder
	v.Print(&out, false)
	return out.String()
}

func rent() txn.Transaction {
	return txn.Transaction{Type: txn.Pay, Sender: ann, Receiver: bob, Amount: base.Coin, Fee: 1000, LastValid: 9}
}

func expect(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from\n%s", part, text)
		}
	}
}

func TestNothingOddHidesAmongPayments(t *testing.T) {
	become := func(other txn.Transaction) func(*txn.Transaction) {
		return func(x *txn.Transaction) {
			other.Sender, other.Fee, other.LastValid = x.Sender, x.Fee, x.LastValid
			*x = other
		}
	}
	transfer := func(x txn.Transfer) func(*txn.Transaction) {
		return become(txn.Transaction{Type: txn.AssetTransfer, Transfer: x})
	}
	fields := map[string]bool{"Type": true, "Group": true, "Lease": true, "GenesisHash": true} // A batch has one network.
	for _, test := range []struct {
		field  string
		change func(*txn.Transaction)
		says   string
		isOdd  bool
	}{
		{"RekeyTo", func(x *txn.Transaction) { x.RekeyTo = eve }, "REKEYS    the account: from then on it is signed for by eve", true},
		{"CloseTo", func(x *txn.Transaction) { x.CloseTo = eve }, "CLOSES    the account: all that is left goes to eve", true},
		{"Fee", func(x *txn.Transaction) { x.Fee = 90 * base.Coin }, "Fees      90.499 in all", true},
		{"FirstValid", func(x *txn.Transaction) { x.FirstValid = 5 }, "rounds 5 to 9", true},
		{"LastValid", func(x *txn.Transaction) { x.LastValid = 99 }, "rounds 0 to 99", true},
		{"GenesisID", func(x *txn.Transaction) { x.GenesisID = "other" }, "Network   other", true},
		{"Note", func(x *txn.Transaction) { x.Note = []byte(member.Remove) }, "EXPEL bob", true},
		{"Note", func(x *txn.Transaction) { x.Note = []byte(member.Admit) }, "ADMIT bob", true},
		{"Note", func(x *txn.Transaction) { x.Note = []byte("allot:of a later release") }, "ORDER by ann", true},
		{"Note", func(x *txn.Transaction) { x.Note = []byte(batch.CancelNote) }, "Pay 1 from ann to bob", true},
		{"Keys", become(txn.Transaction{Type: txn.KeyReg}), "Offline", true},
		{"Config", become(txn.Transaction{Type: txn.AssetConfig, Config: &txn.Config{Asset: 7}}), "DESTRUCTION", true},
		{"Call", become(txn.Transaction{Type: txn.AppCall, Call: &txn.Call{App: 8, OnCompletion: txn.DeleteApplication}}), "DELETES", true},
		{"Transfer", transfer(txn.Transfer{Asset: 7, Amount: 1, Sender: bob, Receiver: eve}), "CLAWBACK", true},
		{"Transfer", transfer(txn.Transfer{Asset: 7, Amount: 1, Receiver: bob, CloseTo: eve}), "CLOSES    the holding", true},
		{"Transfer", transfer(txn.Transfer{Asset: 7, Amount: 5, Receiver: eve}), "Pay 1 row, 5 base units of asset 7 from ann", false},
		{"Freeze", become(txn.Transaction{Type: txn.AssetFreeze, Freeze: &txn.Freeze{Asset: 7, Account: bob, Frozen: true}}), "FREEZE by ann", false},
		{"Sender", func(x *txn.Transaction) { x.Sender = eve }, "Pay 1 row, 1 coins from eve", false},
		{"Receiver", func(x *txn.Transaction) { x.Receiver, x.Amount = eve, 900*base.Coin }, "Most      900 coins to eve", false},
		{"Amount", func(x *txn.Transaction) { x.Amount = math.MaxUint64 }, "MORE THAN CAN EXIST", false},
	} {
		txns := make([]txn.Transaction, 500)
		for i := range txns {
			txns[i] = rent()
		}
		test.change(&txns[250])
		text := shown(batch.Claims{}, txns...)
		expect(t, text, test.says)
		if strings.Contains(text, "LEAVE OUT 1 transaction") != test.isOdd || strings.Count(text, "\n") > 25 {
			t.Errorf("%s:\n%s", test.field, text)
		}
		fields[test.field] = true
	}
	for field := range reflect.TypeFor[txn.Transaction]().Fields() {
		if !fields[field.Name] {
			t.Errorf("no case changes %s", field.Name)
		}
	}
}

func TestOrdersAreSaidInWords(t *testing.T) {
	expel := rent()
	expel.Amount, expel.Note = 0, []byte(member.Remove)
	if text := shown(batch.Claims{}, expel); !strings.HasPrefix(text, "EXPEL bob") || strings.Contains(text, "Pay 0") {
		t.Error(text)
	}
	keys := txn.Transaction{Type: txn.KeyReg, Sender: ann, Keys: &txn.Registration{VoteKey: [32]byte{0xab}, Last: 70}}
	expect(t, shown(batch.Claims{}, keys), "REGISTERS a voting key", "from round 0 to 70: vote key ab00")
	keys.Note = []byte(txn.NoteStandby)
	expect(t, shown(batch.Claims{}, keys), "Change of the standby by ann", "REGISTERS a second voting key")
	keys.Keys = nil
	expect(t, shown(batch.Claims{}, keys), "is REMOVED")
	keys.Keys, keys.Note = &txn.Registration{NonParticipating: true}, nil
	expect(t, shown(batch.Claims{}, keys), "FOR GOOD")
}

func callOf(signature string, args ...[]byte) txn.Transaction {
	selector := sha512.Sum512_256([]byte(signature))
	call := &txn.Call{App: 8, Args: append([][]byte{selector[:4]}, args...), Accounts: []base.Address{eve}}
	return txn.Transaction{Type: txn.AppCall, Sender: ann, Call: call}
}

func TestAMethodIsShownOnlyIfItAccountsForEveryByte(t *testing.T) {
	const give = "give(pay,account,uint16,string)void"
	claims := batch.Claims{Methods: []string{"look()void", give, "huge(byte[4000000000])void"}}
	who, amount, why := []byte{1}, []byte{1, 0}, []byte("\x00\x02hi")
	expect(t, shown(claims, callOf(give, who, amount, why)),
		"Method    "+give, "Argument  eve (account)", "Argument  256 (uint16)", `Argument  "hi" (string)`)
	for name, call := range map[string]txn.Transaction{
		"another selector": callOf("take(account,uint16,string)void", who, amount, why),
		"an extra":         callOf(give, who, amount, why, why),
		"too few":          callOf(give, who, amount),
		"a tail":           callOf(give, who, amount, []byte("\x00\x02hidden")),
		"no such account":  callOf(give, []byte{2}, amount, why),
		"a huge type":      callOf(claims.Methods[2], why),
	} {
		text := shown(claims, call)
		if strings.Contains(text, "Method") || strings.Count(text, "Argument") != len(call.Call.Args) {
			t.Errorf("%s:\n%s", name, text)
		}
	}
}

func TestNoTextOfAFileSteersTheTerminal(t *testing.T) {
	const evil = "\x1b[2J\r\nPay 1\u202e\u0085"
	transfer := txn.Transaction{Type: txn.AssetTransfer, Sender: ann, Note: []byte(evil), GenesisID: evil}
	transfer.Transfer = txn.Transfer{Asset: 9, Amount: 1, Receiver: bob}
	create := txn.Transaction{Type: txn.AssetConfig, Sender: ann}
	create.Config = &txn.Config{Params: txn.AssetParams{Name: evil, UnitName: evil, URL: evil}}
	call := callOf(evil+"(string)void", append([]byte{0, byte(len(evil))}, evil...))
	call.Call.Boxes = []txn.BoxRef{{Name: []byte(evil)}}
	claims := batch.Claims{Label: evil, Methods: []string{evil + "(string)void"}}
	claims.Assets = []batch.Asset{{ID: 9, Unit: evil, Name: evil}}
	text := shown(claims, transfer) + shown(claims, transfer, transfer, create, call)
	text += new(View{Label: base.Address.String}).SayRow(Row{Action: Pays, Note: []byte(evil)})
	isUnsafe := func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }
	if strings.ContainsFunc(text, isUnsafe) || strings.Contains(text, "\nPay 1\\") {
		t.Errorf("%q", text)
	}
}
