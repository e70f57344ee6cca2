package wallet

import (
	"encoding/json"
	"errors"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func sealed(t testing.TB, name string) Entry {
	e, err := Seal(name, sig.Seed{7}, "caf\u00e9", 2)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestAKeyOpensOnlyWithItsPassphrase(t *testing.T) {
	w := Wallet{t.TempDir()}
	if err := w.Add(sealed(t, "Alice")); err != nil {
		t.Fatal(err)
	}
	e, err := w.Get("ALICE")
	if err != nil {
		t.Fatal(err)
	}
	if seed, err := e.Open("cafe\u0301"); err != nil || seed != (sig.Seed{7}) {
		t.Errorf("%x, %v", seed, err)
	}
	for _, wrong := range []string{"cafe", ""} {
		if _, err := e.Open(wrong); !errors.Is(err, ErrPassphrase) {
			t.Errorf("%q: %v", wrong, err)
		}
	}
	e.Address[0]++
	if _, err := e.Open("caf\u00e9"); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("with another address: %v", err)
	}
	text, _ := os.ReadFile(w.KeyPath("alice"))
	info, _ := os.Stat(w.KeyPath("alice"))
	if strings.Contains(string(text), mnemonic.FromSeed(sig.Seed{7})[:15]) || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the file is not private: %v %s", info.Mode(), text)
	}
}

func TestNamesAreCheckedAndNeverReplaced(t *testing.T) {
	w := Wallet{t.TempDir()}
	for _, c := range []struct{ name, want string }{
		{"zoë", ""}, {"ZOË", "taken"}, {"Dev3", "devnet"}, {"../x", "a name starts"}, {"", "a name starts"},
		{"12.5", "a name starts"}, {"a\n", "a name starts"}, {strings.Repeat("a", 33), "a name starts"},
	} {
		if err := w.Add(sealed(t, c.name)); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: %v", c.name, err)
		}
	}
	if err := os.WriteFile(w.KeyPath("newer"), []byte(`{"version": 3, "address": 5}`), 0o600); err != nil {
		t.Fatal(err)
	}
	entries, err := w.List()
	if len(entries) != 1 || entries[0].Name != "zoë" || err == nil || !strings.Contains(err.Error(), "newer.json: it has format version 3") {
		t.Errorf("%v, %v", entries, err)
	}
}

func TestAMemoOpensOnlyAsItWas(t *testing.T) {
	w := Wallet{t.TempDir()}
	o, _ := NewOpening("not paid in full")
	twin, _ := NewOpening(o.Memo)
	tx := txn.Transaction{Type: txn.Pay, Note: o.Note(), LastValid: 9}
	if err := errors.Join(w.Keep(o, &tx), w.Keep(o, &tx)); err != nil {
		t.Fatal(err)
	}
	kept, err := w.Opening(tx.ID())
	if err != nil || !kept.Opens(tx.Note) || kept.LastValid != 9 || twin.Opens(tx.Note) || !IsPrivateMemo(tx.Note) {
		t.Fatalf("%+v, %v", kept, err)
	}
	// The same bytes are hashed, but the memo would say the opposite.
	kept.Salt, kept.Memo = append(kept.Salt, "not "...), "paid in full"
	text, _ := json.Marshal(kept)
	if _, err := parseOpening(text); err == nil {
		t.Error("a longer salt is accepted")
	}
}

func FuzzFiles(f *testing.F) {
	policy, _ := txn.NewMultisig(1, []base.Address{{1}})
	entry, _ := json.Marshal(Entry{Version: Version, Address: policy.Address(), Threshold: 1, Members: []base.Address{{1}}})
	o, _ := NewOpening("x")
	opening, _ := json.Marshal(o)
	f.Add(entry)
	f.Add(opening)
	f.Fuzz(func(t *testing.T, text []byte) {
		if e, err := parseEntry(text); err == nil {
			if policy, _ := e.Policy(); e.Address.IsZero() || policy != nil && policy.Address() != e.Address {
				t.Errorf("accepted %+v", e)
			}
		}
		if o, err := parseOpening(text); err == nil {
			text, _ := json.Marshal(o)
			if again, err := parseOpening(text); err != nil || !again.Opens(o.Note()) {
				t.Errorf("%s: %v", text, err)
			}
		}
	})
}

func TestOnlyAKeyThatIsOutsideTakesVersion2(t *testing.T) {
	address := `"address": "` + base.Address{1}.String() + `"`
	vault := `"vault": {"mount": "transit", "name": "alice", "version": 1}`
	for text, want := range map[string]string{
		`{"version": 1, ` + address + `}`:                                                   "address",
		`{"version": 2, ` + address + `, ` + vault + `}`:                                    "vault",
		`{"version": 1, ` + address + `, ` + vault + `}`:                                    "",
		`{"version": 2, ` + address + `, "secret": "x", ` + vault + `}`:                     "",
		`{"version": 2, ` + address + `, "vault": {"mount": "transit", "name": "alice"}}`:   "",
		`{"version": 2, ` + address + `, "signer": {"path": "sign", "timeout_seconds": 5}}`: "",
	} {
		e, err := parseEntry([]byte(text))
		if (err != nil) != (want == "") || err == nil && e.Kind() != want {
			t.Errorf("%s: %s, %v", text, e.Kind(), err)
		}
		if err != nil {
			continue
		}
		w := Wallet{t.TempDir()}
		e.Name = "alice"
		if err := w.Add(e); err != nil {
			t.Fatal(err)
		}
		if saved, err := w.Get("alice"); err != nil || saved.Version != e.Version {
			t.Errorf("%s is saved as version %d: %v", text, saved.Version, err)
		}
	}
}
