package txn

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// vectors holds what the JavaScript algosdk 3.8.0 produces.
type vectors struct {
	Accounts []struct {
		Seed    hexBytes
		Address base.Address
	}
	Multisig struct{ Address base.Address }
	GroupID  hexBytes
	// Others are those that rules version 1 refuses.
	Transactions, Others []struct {
		Name   string
		ID     ID
		Signed hexBytes
	}
}

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var sdk = func() (v vectors) {
	return v.load(must(os.ReadFile("testdata/transactions.json")))
}()

func (v vectors) load(text []byte) vectors {
	if err := json.Unmarshal(text, &v); err != nil {
		panic(err)
	}
	return v
}

func (v vectors) key(i int) *sig.Key { return sig.NewKey(sig.Seed(v.Accounts[i].Seed)) }

func (v vectors) bytes(name string) []byte {
	for _, tx := range slices.Concat(v.Transactions, v.Others) {
		if tx.Name == name {
			return bytes.Clone(tx.Signed)
		}
	}
	panic("no vector " + name)
}

func (v vectors) policy() *Multisig {
	return must(NewMultisig(2, []base.Address{v.Accounts[0].Address, v.Accounts[1].Address, v.Accounts[2].Address}))
}

func TestVectorsRoundTripAndSignAlike(t *testing.T) {
	for _, v := range sdk.Transactions {
		t.Run(v.Name, func(t *testing.T) {
			s := must(DecodeSigned(v.Signed))
			if s.ID != v.ID || s.Transaction.ID() != v.ID {
				t.Errorf("ID %s, want %s", s.ID, v.ID)
			}
			if got := s.Append(nil); !bytes.Equal(got, v.Signed) {
				t.Errorf("encodes as %x", got)
			}
			var again Signed
			switch s.Authorizer() {
			case sdk.Accounts[0].Address:
				again = s.Sign(sdk.key(0))
			case sdk.Accounts[2].Address:
				again = s.Sign(sdk.key(2))
			case sdk.Multisig.Address:
				unsigned := s.Unsigned(sdk.policy())
				first, third := must(unsigned.Cosign(sdk.key(0))), must(unsigned.Cosign(sdk.key(2)))
				again = must(third.Merge(&first))
			}
			if !bytes.Equal(again.Raw, v.Signed) || again.ID != v.ID {
				t.Errorf("signs as %x", again.Raw)
			}
		})
	}
}

func TestVectorsMakeValidGroups(t *testing.T) {
	var all []byte
	for _, v := range sdk.Transactions {
		all = append(all, v.Signed...)
	}
	groups := must(DecodeGroups(all, 100))
	if len(groups) != len(sdk.Transactions)-1 {
		t.Fatalf("%d groups", len(groups))
	}
	if errs := VerifyGroups(sig.Fastest, groups); errs != nil {
		t.Fatal(errs)
	}
	pair := groups[7]
	plain := []Transaction{pair.Txns()[0].Transaction, pair.Txns()[1].Transaction}
	AssignGroup(plain)
	if !bytes.Equal(plain[1].Group[:], sdk.GroupID) {
		t.Errorf("group ID %x", plain[1].Group[:])
	}
}

func TestOtherVectorsRoundTrip(t *testing.T) {
	for _, v := range sdk.Others {
		if !checkExact(t, v.Signed) || must(DecodeSigned(v.Signed)).ID != v.ID {
			t.Errorf("%s is refused, or has another ID", v.Name)
		}
	}
}
