package wallet

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"
	"golang.org/x/text/unicode/norm"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Work is the base-2 logarithm of scrypt's cost, in KiB of memory.
type Work int

const (
	// DefaultWork is age's own choice: 256 MiB and about a second a guess.
	DefaultWork Work = 18
	// MaxWork keeps a damaged file from asking for more than 1 GiB.
	MaxWork Work = 20
)

// ErrPassphrase is the error for a passphrase that does not open a key.
var ErrPassphrase = errors.New("wrong passphrase")

// AddressOf returns the account of a seed.
func AddressOf(seed sig.Seed) base.Address { return base.Address(sig.NewKey(seed).Public()) }

// Seal returns the entry for a key, encrypted.
func Seal(name string, seed sig.Seed, passphrase string, work Work) (Entry, error) {
	if passphrase == "" {
		return Entry{}, errors.New("the passphrase cannot be empty")
	}
	// Keyboards differ in whether an accent is a letter of its own.
	recipient, err := age.NewScryptRecipient(norm.NFC.String(passphrase))
	if err != nil {
		return Entry{}, err
	}
	recipient.SetWorkFactor(int(work))
	var secret strings.Builder
	armored := armor.NewWriter(&secret)
	plain, err := age.Encrypt(armored, recipient)
	if err != nil {
		return Entry{}, err
	}
	_, err = io.WriteString(plain, mnemonic.FromSeed(seed)+"\n")
	if err := errors.Join(err, plain.Close(), armored.Close()); err != nil {
		return Entry{}, err
	}
	return Entry{Name: strings.ToLower(name), Address: AddressOf(seed), Secret: secret.String()}, nil
}

// Open decrypts e's key.
func (e *Entry) Open(passphrase string) (sig.Seed, error) {
	seed, err := e.decrypt(passphrase)
	if _, wrong := errors.AsType[*age.NoIdentityMatchError](err); wrong || passphrase == "" {
		return sig.Seed{}, fmt.Errorf("%w for %s", ErrPassphrase, e.Name)
	}
	if err == nil && AddressOf(seed) != e.Address {
		err = fmt.Errorf("its secret belongs to %s, not to %s", AddressOf(seed), e.Address)
	}
	if err != nil {
		return sig.Seed{}, fmt.Errorf("the file of key %s is damaged: %w", e.Name, err)
	}
	return seed, nil
}

func (e *Entry) decrypt(passphrase string) (sig.Seed, error) {
	identity, err := age.NewScryptIdentity(norm.NFC.String(passphrase))
	if err != nil {
		return sig.Seed{}, err
	}
	identity.SetMaxWorkFactor(int(MaxWork))
	plain, err := age.Decrypt(armor.NewReader(strings.NewReader(e.Secret)), identity)
	if err != nil {
		return sig.Seed{}, err
	}
	words, err := io.ReadAll(plain)
	if err != nil {
		return sig.Seed{}, err
	}
	return mnemonic.ToSeed(string(words))
}
