package receipt

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

// Every later version must accept this file.
const version1, version1Anchor = "testdata/v1.receipt", "KHD7KEQAQ6KB4GSGDESLU7HM24XUZEPHTLDV6U7UAHC7VKOJWH4A"

func check(file []byte, trusted base.Digest) error {
	r, err := Decode(file)
	if err != nil {
		return err
	}
	return r.Verify(trusted)
}

func golden(t testing.TB) ([]byte, base.Digest) {
	file, err := os.ReadFile(version1)
	anchor, _ := base.ParseDigest(version1Anchor)
	if err != nil || check(file, anchor) != nil {
		t.Fatal("the version-1 receipt is not accepted:", err, check(file, anchor))
	}
	return file, anchor
}

func TestAnyChangeFails(t *testing.T) {
	file, anchor := golden(t)
	for i := range file {
		for bit := range 8 {
			changed := bytes.Clone(file)
			changed[i] ^= 1 << bit
			if check(changed, anchor) == nil {
				t.Errorf("bit %d of byte %d can change", bit, i)
			}
		}
		if check(file[:i], anchor) == nil {
			t.Errorf("the first %d bytes pass", i)
		}
	}
	if check(append(file, 0), anchor) == nil {
		t.Error("a byte can be added")
	}
	file[len(magic)]++
	if !strings.Contains(check(file, anchor).Error(), "format version 2") {
		t.Error("a newer version is not refused by name")
	}
}

func FuzzDecode(f *testing.F) {
	file, anchor := golden(f)
	f.Add(file)
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := Decode(b)
		if err == nil && (!bytes.Equal(r.Encode(), b) || len(b) >= MaxBytes) {
			t.Error("an accepted receipt encodes differently, or is too long")
		}
		if err == nil && r.Verify(anchor) == nil && !bytes.Equal(b, file) {
			t.Error("a forgery passes")
		}
	})
}
