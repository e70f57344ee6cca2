// Package wallet keeps a user's named keys, and the openings of private memos.
//
// Each name is a small file. Its address is in the clear, so that listing and being paid need
// no passphrase; its secret, if it has one, is the mnemonic encrypted with age.
// docs/formats/wallet.md specifies the files.
package wallet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/signer/command"
	"github.com/allot-ledger/allot/internal/client/signer/transit"
)

const (
	// Version is the version of an opening, and of a key file that needs no later one.
	Version = 1
	// OutsideVersion is the version of a key file whose key is kept elsewhere.
	OutsideVersion = 2
	// MaxFileBytes holds the largest multisig, and the longest memo with every letter escaped.
	MaxFileBytes = 512 << 10
)

var (
	validName   = regexp.MustCompile(`^\pL[\pL\pN._-]{0,31}$`)
	devnetsName = regexp.MustCompile(`^dev[0-9]$`)
)

// IsDevnetName reports whether a name is kept for an account of the devnet.
func IsDevnetName(name string) bool { return devnetsName.MatchString(strings.ToLower(name)) }

// Wallet is a folder of keys and memos. It is made when the first of them is saved.
type Wallet struct{ Dir string }

// Entry is a named account: a key, the way to a key that is kept elsewhere, a multisig, or only an address.
type Entry struct {
	Version int          `json:"version"`
	Name    string       `json:"-"`
	Address base.Address `json:"address"`
	// Secret is an armored age file that holds the mnemonic.
	Secret    string           `json:"secret,omitempty"`
	Threshold int              `json:"threshold,omitempty"`
	Members   []base.Address   `json:"members,omitempty"`
	Vault     *transit.Key     `json:"vault,omitempty"`
	Signer    *command.Program `json:"signer,omitempty"`
}

// Kind says what the wallet can do with e: "key", "vault", "signer", "multisig" or "address".
func (e *Entry) Kind() string {
	switch {
	case e.Secret != "":
		return "key"
	case e.Vault != nil:
		return "vault"
	case e.Signer != nil:
		return "signer"
	case len(e.Members) > 0:
		return "multisig"
	}
	return "address"
}

// IsOutside reports whether e signs with a key that is kept elsewhere.
func (e *Entry) IsOutside() bool { return e.Vault != nil || e.Signer != nil }

// Place says where a key that is outside is kept. It is empty for any other entry.
func (e *Entry) Place() string {
	switch {
	case e.Vault != nil:
		return fmt.Sprintf("in Vault (version %d of %s)", e.Vault.Version, e.Vault)
	case e.Signer != nil:
		return "behind " + textfile.Printable(e.Signer.Path)
	}
	return ""
}

func (e *Entry) checkOutside() error {
	switch {
	case !e.IsOutside():
		return nil
	case e.Version < OutsideVersion:
		return fmt.Errorf(`"vault" and "signer" need format version %d`, OutsideVersion)
	case e.Secret != "" || len(e.Members) > 0 || e.Vault != nil && e.Signer != nil:
		return errors.New(`it has more than one of "secret", "members", "vault" and "signer"`)
	case e.Vault != nil:
		return e.Vault.Check()
	}
	return e.Signer.Check()
}

// Policy returns e's multisig, or nil if it is none.
func (e *Entry) Policy() (*txn.Multisig, error) {
	if len(e.Members) == 0 {
		return nil, nil
	}
	policy, err := txn.NewMultisig(e.Threshold, e.Members)
	if err == nil && policy.Address() != e.Address {
		err = fmt.Errorf("its members make the address %s, not %s", policy.Address(), e.Address)
	}
	return policy, err
}

// KeyPath returns the file of a name. Names are the same in any case, as some file systems have it.
func (w Wallet) KeyPath(name string) string {
	return filepath.Join(w.Dir, "keys", strings.ToLower(name)+".json")
}

// CheckNew reports whether Add would accept a name, so that nobody types a secret in vain.
func (w Wallet) CheckNew(name string) error {
	if !validName.MatchString(name) {
		// It is not quoted, as it may be a secret typed in the wrong place.
		return errors.New(`a name starts with a letter and has at most 32 letters, digits, ".", "_" and "-"`)
	}
	if IsDevnetName(name) {
		return fmt.Errorf("the name %s belongs to an account of the devnet", name)
	}
	if _, err := os.Lstat(w.KeyPath(name)); err == nil {
		return fmt.Errorf("the name %s is taken, by %s", name, w.KeyPath(name))
	}
	return nil
}

// Add saves an entry. It never replaces one.
func (w Wallet) Add(e Entry) error {
	if err := w.CheckNew(e.Name); err != nil {
		return err
	}
	e.Version = Version
	if e.IsOutside() {
		e.Version = OutsideVersion
	}
	return create(w.KeyPath(e.Name), e)
}

// Get returns the entry of a name, or an error that is fs.ErrNotExist.
func (w Wallet) Get(name string) (Entry, error) {
	if !validName.MatchString(name) {
		return Entry{}, fs.ErrNotExist
	}
	e, err := readFile(w.KeyPath(name), parseEntry)
	e.Name = strings.ToLower(name)
	return e, err
}

func parseEntry(text []byte) (e Entry, err error) {
	if err := parseVersioned(text, OutsideVersion, &e); err != nil {
		return Entry{}, err
	}
	if e.Address.IsZero() {
		return Entry{}, errors.New("it has no address")
	}
	_, err = e.Policy()
	return e, errors.Join(err, e.checkOutside())
}

// List returns the entries in order of name. A damaged file is reported and hides no other.
func (w Wallet) List() (entries []Entry, err error) {
	files, err := os.ReadDir(filepath.Join(w.Dir, "keys"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, file := range files {
		if name, ok := strings.CutSuffix(file.Name(), ".json"); ok && validName.MatchString(name) {
			e, damage := w.Get(name)
			err = errors.Join(err, damage)
			if damage == nil {
				entries = append(entries, e)
			}
		}
	}
	return entries, err
}

func create[T Entry | Opening](path string, value T) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Create(path, append(text, '\n'), 0o600)
}

func readFile[T Entry | Opening](path string, parse func([]byte) (T, error)) (value T, err error) {
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return value, err
	}
	if value, err = parse(text); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return value, err
}

func parseVersioned[T Entry | Opening](text []byte, newest int, into *T) error {
	var head struct{ Version int }
	if err := json.Unmarshal(text, &head); err != nil {
		return err
	}
	if head.Version < 1 || head.Version > newest {
		return fmt.Errorf("it has format version %d, but this program reads up to version %d", head.Version, newest)
	}
	return json.Unmarshal(text, into)
}
