package vault

import (
	"bytes"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a refusal with %q", err, words)
	}
}

func addressOf(seed sig.Seed) base.Address { return base.Address(sig.NewKey(seed).Public()) }

func opened(t *testing.T, master Master) (*Vault, *Wallet) {
	v := Must(Load(filepath.Join(t.TempDir(), "wallets"), TrivialWork))(t)
	return v, Must(v.Open(Must(v.Create("first", "caf\u00e9", master))(t).ID, "cafe\u0301"))(t)
}

func TestARefusedWalletMakesNoFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "wallets")
	_, err := Must(Load(dir, TrivialWork))(t).Create(strings.Repeat("n", MaxNameBytes+1), "", Master{})
	refused(t, err, "a wallet's name has")
	if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("looking for the folder gave %v", err)
	}
}

func TestAWalletSurvivesARestartAndItsFileShowsNoSecret(t *testing.T) {
	master := Master(sig.RandomSeed())
	v, w := opened(t, master)
	imported := sig.RandomSeed()
	keys := []base.Address{Must(w.Generate())(t), Must(w.Import(imported))(t)}
	check(t, w.Delete(Must(w.Generate())(t)))
	policy := Must(txn.NewMultisig(2, keys))(t)
	check(t, errors.Join(w.ImportMultisig(policy), w.ImportMultisig(policy), w.Rename("second")))
	id := w.Label().ID
	w.Close()
	if v.wallets[id].secrets != nil {
		t.Error("the secrets outlast the last opening")
	}
	if f := Must(readFile(v.path(id)))(t); bytes.Contains(f.Sealed, imported[:]) || bytes.Contains(f.Sealed, master[:]) {
		t.Error("the file has a secret in the clear")
	}

	v = Must(Load(v.dir, TrivialWork))(t)
	if _, err := v.Open(id, ""); !errors.Is(err, ErrPassword) {
		t.Errorf("an empty password gave %v", err)
	}
	w = Must(v.Open(id, "caf\u00e9"))(t)
	if !slices.Equal(v.List(), []Label{{id, "second"}}) || !slices.Equal(w.Keys(), keys) || Must(w.Seed(keys[1]))(t) != imported || w.Master() != master {
		t.Errorf("the wallets are %v, with the keys %v", v.List(), w.Keys())
	}
	if !slices.Equal(w.Multisigs(), []base.Address{policy.Address()}) || Must(w.Multisig(policy.Address()))(t).Address() != policy.Address() {
		t.Errorf("the multisigs are %v", w.Multisigs())
	}
	if Must(w.Generate())(t) != addressOf(master.seed(3)) {
		t.Error("the wallet forgot how many keys it has derived")
	}
	if err := w.CheckPassword("cafe"); !errors.Is(err, ErrPassword) {
		t.Errorf("an open wallet answers a wrong password with %v", err)
	}
}

func TestAKeyThatIsHeldIsSkipped(t *testing.T) {
	master := Master{1}
	_, w := opened(t, master)
	Must(w.Import(master.seed(1)))(t)
	if Must(w.Generate())(t) != addressOf(master.seed(2)) {
		t.Error("the second key is not the next")
	}
}

func TestAChangeThatCannotBeWrittenHasNoEffect(t *testing.T) {
	v, w := opened(t, Master{})
	check(t, os.RemoveAll(v.dir))
	if _, err := w.Generate(); err == nil || errors.Is(err, ErrRefused) || len(w.Keys()) != 0 {
		t.Errorf("got %v, and the keys %v", err, w.Keys())
	}
}

func TestLimitsAndDuplicatesAreRefused(t *testing.T) {
	v, w := opened(t, Master{})
	_, err := v.Create("first", "", Master{})
	refused(t, err, "same name")
	refused(t, w.Rename(strings.Repeat("x", MaxNameBytes+1)), "1 to 64 bytes")
	refused(t, w.Rename(""), "1 to 64 bytes")
	Must(w.Import(sig.Seed{1}))(t)
	_, err = w.Import(sig.Seed{1})
	refused(t, err, "already exists")
	refused(t, w.Delete(base.Address{1}), "does not exist")

	members := slices.Repeat([]base.Address{{1}}, txn.MaxMultisigKeys)
	check(t, w.change(func(_ *header, c *contents) error {
		c.keys, c.multisigs = make([]key, MaxKeys), slices.Repeat([]multisig{{members: members}}, MaxMultisigs)
		return nil
	}))
	_, err = w.Generate()
	refused(t, err, "10000 keys")
	refused(t, w.ImportMultisig(Must(txn.NewMultisig(1, members))(t)), "1000 multisigs")
	Must(Must(Load(v.dir, TrivialWork))(t).Open(w.id, "caf\u00e9"))(t) // The fullest wallet fits in a file.
}

const sample = "testdata/v1/0123456789abcdef0123456789abcdef.wallet"

func TestAFileOfVersion1Opens(t *testing.T) {
	v := Must(Load(filepath.Dir(sample), TrivialWork))(t)
	w := Must(v.Open(v.List()[0].ID, "sample"))(t)
	master := Master{1}
	if keys := w.Keys(); w.Label().Name != "sample" || len(keys) != 1 || Must(w.Seed(keys[0]))(t) != master.seed(1) || len(w.Multisigs()) != 1 {
		t.Errorf("%v has the keys %v and the multisigs %v", w.Label(), keys, w.Multisigs())
	}
}

func TestDamageIsNotCalledAWrongPassword(t *testing.T) {
	text := string(Must(os.ReadFile(sample))(t))
	sealed := base64.StdEncoding.EncodeToString(Must(readFile(sample))(t).Sealed)
	for changed, words := range map[string]string{
		text[:len(text)/2]: "is damaged",
		strings.Replace(text, sealed[40:48], "AAAAAAAA", 1):      "checksum",
		strings.Replace(text, `"work": 4`, `"work": 40`, 1):      "checksum",
		strings.Replace(text, `"version": 1`, `"version": 2`, 1): "version 2",
	} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, "x.wallet"), []byte(changed), 0o600))
		if _, err := Load(dir, TrivialWork); err == nil || !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), "x.wallet") {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add(Must(os.ReadFile(sample))(f))
	f.Add((&contents{keys: make([]key, 1), multisigs: []multisig{{members: make([]base.Address, 2)}}}).encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if parsed, err := parseFile(b); err == nil {
			if _, err := parsed.open(new(fileKey)); !errors.Is(err, ErrPassword) {
				t.Errorf("a wrong key gave %v", err)
			}
		}
		if c, err := decodeContents(b); err == nil && !bytes.Equal(c.encode(), b) {
			t.Error("the contents have two encodings")
		}
	})
}
