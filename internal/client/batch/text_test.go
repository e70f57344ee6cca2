package batch

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"encoding/pem"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// sample is what testdata/v1.batch holds.
func sample() *File {
	key := sig.NewKey(sig.Seed{1})
	txns := make([]txn.Transaction, 17)
	for i := range txns {
		txns[i] = txn.Transaction{
			Type: txn.AssetTransfer, Sender: base.Address(key.Public()), Fee: 1000, LastValid: 9, GenesisHash: base.Digest{1},
			Transfer: txn.Transfer{Asset: 1001, Receiver: base.Address{2}, Amount: base.Units(i + 1)},
		}
	}
	Bind(txns)
	f := &File{Format: Text, Claims: Claims{Sheet: true, Label: "may", Assets: []Asset{{1001, 2, "FIG", "Fig"}}}}
	for i := range txns {
		f.Txns = append(f.Txns, txns[i].Sign(key))
	}
	return f
}

func TestABatchSurvivesMailOrIsRefused(t *testing.T) {
	text, want := string(paytest.Must(os.ReadFile("testdata/v1.batch"))(t)), sample()
	lines := strings.SplitAfter(text, "\n")
	wide := paytest.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text))(t)
	for name, test := range map[string]struct{ text, cause string }{
		"as released":  {text, ""},
		"Windows":      {"\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), ""},
		"UTF-16":       {wide, ""},
		"in a reply":   {"Signed, thanks.\n\n> " + strings.ReplaceAll(text, "\n", "\u00a0\n> ") + "\n-- \nAnn", ""},
		"on one line":  {strings.ReplaceAll(text, "\n", " "), ""},
		"twice":        {text + text, "more than one batch"},
		"cut short":    {text[:len(text)/2], "cut short"},
		"a line lost":  {strings.Join(slices.Delete(slices.Clone(lines), 5, 6), ""), "damaged"},
		"a line moved": {strings.Replace(text, lines[20]+lines[21], lines[21]+lines[20], 1), "damaged"},
		"empty":        {"", "holds no transactions"},
	} {
		got, err := readText(strings.NewReader(test.text))
		switch {
		case test.cause != "" && (err == nil || !strings.Contains(err.Error(), test.cause)):
			t.Errorf("%s: got %v, want %q", name, err, test.cause)
		case test.cause == "" && (err != nil || got.Fingerprint() != want.Fingerprint() || got.CheckSigned() != nil ||
			got.Label != want.Label || !slices.Equal(got.Assets, want.Assets)):
			t.Errorf("%s: it was misread: %v", name, err)
		}
	}
}

func armored(c content) []byte {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_ = json.NewEncoder(packer).Encode(c)
	packer.Close()
	return pem.EncodeToMemory(&pem.Block{Type: armor, Bytes: packed.Bytes()})
}

func TestABatchThatIsNotWholeIsRefused(t *testing.T) {
	f := sample()
	first, last := txn.EncodeFile(f.Txns[:16]), txn.EncodeFile(f.Txns[16:])
	foreign := txn.Transaction{Type: txn.Pay, Sender: base.Address{1}, GenesisHash: base.Digest{2}}
	for cause, c := range map[string]content{
		"version 2":         {Version: 2, Groups: [][]byte{first}},
		"no transaction":    {Version: 1},
		"repeats":           {Version: 1, Groups: [][]byte{last, first, last}},
		"incomplete group":  {Version: 1, Groups: [][]byte{txn.EncodeFile(f.Txns[1:16])}},
		"another network":   {Version: 1, Groups: [][]byte{first, foreign.Unsigned(nil).Raw}},
		"at most 50000":     {Version: 1, Groups: slices.Repeat([][]byte{foreign.Unsigned(nil).Raw}, MaxTxns+1)},
		"asset 7 twice":     {1, Claims{Assets: []Asset{{ID: 7}, {ID: 7, Decimals: 2}}}, [][]byte{first}},
		"over 19 decimals":  {1, Claims{Assets: []Asset{{ID: 7, Decimals: 20}}}, [][]byte{first}},
		"limit of 1024 byt": {1, Claims{Label: strings.Repeat("x", 1025)}, [][]byte{first}},
	} {
		if _, err := readText(bytes.NewReader(armored(c))); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	f.Txns[16].Sig[0]++
	if f.CheckSigned() == nil {
		t.Error("a bad signature would be found only once the first group is paid")
	}
}

func FuzzRead(f *testing.F) {
	f.Add(txn.EncodeFile(sample().Txns[16:]), "may")
	f.Fuzz(func(t *testing.T, group []byte, label string) {
		read, err := readText(bytes.NewReader(armored(content{Version, Claims{Label: label}, [][]byte{group}})))
		if err != nil {
			return
		}
		again := paytest.Must(readText(bytes.NewReader(paytest.Must(read.Encode())(t))))(t)
		if again.Fingerprint() != read.Fingerprint() {
			t.Error("saving it changed what is signed")
		}
	})
}
