package receipt

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

// Every later version must accept these files, against these hashes.
var samples = map[byte]string{
	1: "KHD7KEQAQ6KB4GSGDESLU7HM24XUZEPHTLDV6U7UAHC7VKOJWH4A",
	2: "K47M6MSME7B2TPS77AW62MFGB42DNLTQ23EU5WSCROCOJ6O7EHBA",
}

func check(file []byte, trusted base.Digest) error {
	r, err := Decode(file)
	if err != nil {
		return err
	}
	return r.Verify(trusted)
}

func golden(t testing.TB, version byte) ([]byte, base.Digest) {
	file, err := os.ReadFile(fmt.Sprintf("testdata/v%d.receipt", version))
	anchor, _ := base.ParseDigest(samples[version])
	if err != nil || check(file, anchor) != nil || file[len(magic)] != version {
		t.Fatal("the receipt of version", version, "is not accepted:", err, check(file, anchor))
	}
	return file, anchor
}

func TestAnyChangeFails(t *testing.T) {
	for version := range samples {
		file, anchor := golden(t, version)
		for i := range file {
			for _, bits := range []byte{1, 2, 3, 4, 8, 16, 32, 64, 128} { // 3 turns each version into the other.
				changed := bytes.Clone(file)
				changed[i] ^= bits
				if check(changed, anchor) == nil {
					t.Errorf("version %d: bits %#x of byte %d can change", version, bits, i)
				}
			}
			if check(file[:i], anchor) == nil {
				t.Errorf("version %d: the first %d bytes pass", version, i)
			}
		}
		if check(append(file, 0), anchor) == nil {
			t.Errorf("version %d: a byte can be added", version)
		}
		file[len(magic)] = Version + 1
		if !strings.Contains(check(file, anchor).Error(), "format version 3") {
			t.Error("a newer version is not refused by name")
		}
	}
}

func decodeGolden(t *testing.T, version byte) (*Receipt, base.Digest) {
	file, anchor := golden(t, version)
	r, err := Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	return r, anchor
}

func TestTheSampleShowsAContractsPayment(t *testing.T) {
	r, _ := decodeGolden(t, 2)
	m := r.Effect.Movements[2]
	if m.Kind != movement.Payment || m.Inner != 1 || m.Amount != 5_000_000 || m.To.Balance != 101_000_009_997_001 ||
		m.From.Account != txn.AppAddress(r.Payment.Call.App) || m.To.Account != r.Payment.Call.Accounts[0] {
		t.Errorf("got %+v", m)
	}
}

func TestPartsThatAreEachTrueDoNotMakeAReceipt(t *testing.T) {
	refused := func(r *Receipt, anchor base.Digest, want string) {
		t.Helper()
		if err := check(r.Encode(), anchor); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	old, oldAnchor := decodeGolden(t, 1)
	r, anchor := decodeGolden(t, 2)
	old.Effect, old.InEffects = r.Effect, r.InEffects
	refused(old, oldAnchor, "its version is not")
	r.Effect = nil
	refused(r, anchor, "its version is not")

	// A block that has both one transaction and the effect of another.
	r, _ = decodeGolden(t, 2)
	r.Payment, r.InPayset, r.Later = old.Payment, nil, nil
	r.Block.PaysetRoot = merkle.Leaf(r.Payment.Raw)
	refused(r, r.Block.Hash(), "another transaction")
}

func TestANumberOfAnEffectHasOneSpelling(t *testing.T) {
	file, anchor := golden(t, 2)
	r, _ := decodeGolden(t, 2)
	effect := r.Effect.Append(nil)
	padded := slices.Insert(bytes.Clone(effect), len(txn.ID{})+1, 0x80) // Before the fee's inner number, which is 0.
	changed := bytes.Replace(file, codec.AppendBlob(nil, effect), codec.AppendBlob(nil, padded), 1)
	if check(changed, anchor) == nil {
		t.Error("a longer spelling passes")
	}
}

func FuzzDecode(f *testing.F) {
	genuine := map[base.Digest][]byte{}
	for version := range samples {
		file, anchor := golden(f, version)
		genuine[anchor] = file
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := Decode(b)
		if err == nil && (!bytes.Equal(r.Encode(), b) || len(b) >= MaxBytes) {
			t.Error("an accepted receipt encodes differently, or is too long")
		}
		for anchor, file := range genuine {
			if err == nil && r.Verify(anchor) == nil && !bytes.Equal(b, file) {
				t.Error("a forgery passes")
			}
		}
	})
}
