package receipt

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// Every later version must accept this file.
const version1, version1Anchor = "testdata/v1.receipt", "KHD7KEQAQ6KB4GSGDESLU7HM24XUZEPHTLDV6U7UAHC7VKOJWH4A"

var alice, bob = ledgertest.NewUser(1), ledgertest.NewUser(2)

func check(file []byte, trusted base.Digest) error {
	r, err := Decode(file)
	if err != nil {
		return err
	}
	return r.Verify(trusted)
}

func TestEveryPaymentAgainstEveryLaterBlock(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	Register(n.Router, n.Ledger, nil)
	rounds, hashes := map[txn.ID]int{}, []base.Digest{n.Ledger.Final().Tip().Hash}
	for r := 1; r <= 10; r++ {
		var groups []*txn.Group
		for range r % 4 {
			g := n.Sign(alice, n.Payment(alice.Address, bob.Address, 1), n.Payment(alice.Address, bob.Address, 2))
			groups, rounds[g.ID()], rounds[g.Txns()[1].ID] = append(groups, g), r, r
		}
		hashes = append(hashes, n.Commit(groups...).Tip().Hash)
	}
	for id, r := range rounds {
		for anchor := r; anchor < len(hashes); anchor++ {
			file := apitest.Get[Reply](n.Client, fmt.Sprintf("%s%s?against=%d", Path, id, anchor)).Receipt
			for other, hash := range hashes {
				if err := check(file, hash); (err == nil) != (other == anchor) {
					t.Fatalf("a receipt from block %d to %d, against %d: %v", r, anchor, other, err)
				}
			}
			if receipt, _ := Decode(file); receipt.Payment.ID != id || receipt.Block.Round != base.Round(r) {
				t.Fatalf("the receipt of %s is for %s", id, receipt.Payment.ID)
			}
		}
		n.Refused(Path+id.String()+"?against=0", nil, 400, "cannot prove")
		n.Refused(Path+id.String()+"?against=11", nil, 404, "block 11")
		n.Refused(Path+id.String()+"?round=4", nil, 404, "in block 4")
	}
}

func TestOldPaymentsNeedTheIndexOrTheirRound(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	g := n.Pay(alice, bob.Address, 1)
	n.Commit(g)
	for range ledger.ConfirmedRounds + 1 {
		n.Commit()
	}
	Register(n.Router, n.Ledger, nil)
	path := Path + g.ID().String()
	n.Refused(path, nil, 404, "give its round")
	if err := check(apitest.Get[Reply](n.Client, path+"?round=1").Receipt, n.Ledger.Final().Tip().Hash); err != nil {
		t.Error(err)
	}
	x, err := index.Open(n.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	apitest.Background(t, x.Run)
	if r, err := (service{n.Ledger, x}).find(t.Context(), g.ID()); r != 1 {
		t.Errorf("found in round %d: %v", r, err)
	}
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
			if changed[i] ^= 1 << bit; check(changed, anchor) == nil {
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
	if file[len(magic)]++; !strings.Contains(check(file, anchor).Error(), "format version 2") {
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
