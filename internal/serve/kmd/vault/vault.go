// Package vault keeps kmd's wallets, each in one file that its password encrypts.
//
// A wallet's secrets are in memory only while someone has it open. docs/formats/kmd.md specifies the file.
package vault

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Limits on a vault.
const (
	MaxWallets   = 10_000
	MaxNameBytes = 64
)

// Errors that callers tell apart.
var (
	// ErrRefused matches every error that is the caller's doing, as opposed to the disk's.
	ErrRefused  = errors.New("refused")
	ErrPassword = refuse("wrong password")
	ErrNoWallet = refuse("wallet not found")
)

type refusal struct{ error }

func (r refusal) Is(target error) bool { return target == ErrRefused }

func refuse(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// ID names a wallet for good, and its file.
type ID string

// Label is what can be known of a wallet without its password.
type Label struct {
	ID   ID
	Name string
}

// Vault is a folder of wallets. It is safe for concurrent use, by one process.
type Vault struct {
	dir  string
	work Work
	// deriving lets one password be tried at a time, which bounds both memory and guessing.
	deriving sync.Mutex

	mu      sync.Mutex // Guards the wallets' fields too.
	wallets map[ID]*wallet
}

type wallet struct {
	header
	opened  int
	secrets *secrets // Nil while opened is 0.
}

// Load lists the wallets in a folder, which is made with the first of them. New ones are encrypted with the given work.
func Load(dir string, work Work) (*Vault, error) {
	v := &Vault{dir: dir, work: work, wallets: map[ID]*wallet{}}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		id, is := strings.CutSuffix(entry.Name(), suffix)
		if !is {
			continue
		}
		if len(v.wallets) == MaxWallets {
			return nil, fmt.Errorf("%s has more than %d wallets", dir, MaxWallets)
		}
		f, err := readFile(v.path(ID(id)))
		if err != nil {
			return nil, err
		}
		v.wallets[ID(id)] = &wallet{header: f.header}
	}
	return v, nil
}

func (v *Vault) path(id ID) string { return filepath.Join(v.dir, string(id)+suffix) }

// List returns the wallets in order of name.
func (v *Vault) List() []Label {
	v.mu.Lock()
	defer v.mu.Unlock()
	labels := make([]Label, 0, len(v.wallets))
	for id, w := range v.wallets {
		labels = append(labels, Label{id, w.Name})
	}
	slices.SortFunc(labels, func(a, b Label) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
	})
	return labels
}

func (v *Vault) checkName(id ID, name string) error {
	if name == "" || len(name) > MaxNameBytes {
		return refuse("a wallet's name has 1 to %d bytes, not %d", MaxNameBytes, len(name))
	}
	for other, w := range v.wallets {
		if w.Name == name && other != id {
			return refuse("wallet with same name already exists")
		}
	}
	return nil
}

// Create makes a wallet that holds the given keys. A zero master stands for a random one, and an empty name for the ID.
func (v *Vault) Create(name, password string, master Master, seeds ...sig.Seed) (Label, error) {
	var random [16]byte
	rand.Read(random[:])
	id := ID(hex.EncodeToString(random[:]))
	h := newHeader(cmp.Or(name, string(id)), v.work)
	key, err := v.derive(h, password)
	if err != nil {
		return Label{}, err
	}
	s := &secrets{key: key, contents: contents{master: cmp.Or(master, Master(sig.RandomSeed()))}}
	defer s.wipe()
	for _, seed := range seeds {
		if _, err := s.add(seed); err != nil {
			return Label{}, err
		}
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.wallets) >= MaxWallets {
		return Label{}, refuse("there are %d wallets, which is the limit", MaxWallets)
	}
	if err := v.checkName(id, h.Name); err != nil {
		return Label{}, err
	}
	if err := os.MkdirAll(v.dir, 0o700); err != nil {
		return Label{}, err
	}
	if err := writeFile(v.path(id), h, &s.key, &s.contents); err != nil {
		return Label{}, err
	}
	v.wallets[id] = &wallet{header: h}
	return Label{id, h.Name}, nil
}

func (v *Vault) derive(h header, password string) (fileKey, error) {
	v.deriving.Lock()
	defer v.deriving.Unlock()
	return h.derive(password)
}

// Open decrypts a wallet. The caller closes it.
func (v *Vault) Open(id ID, password string) (*Wallet, error) {
	v.mu.Lock()
	w := v.wallets[id]
	if w == nil {
		v.mu.Unlock()
		return nil, ErrNoWallet
	}
	// So that a signature does not cost a derivation. A wrong guess still does.
	if w.secrets != nil && w.secrets.knows(password) {
		defer v.mu.Unlock()
		w.opened++
		return &Wallet{v, id, w}, nil
	}
	h := w.header
	v.mu.Unlock()
	key, err := v.derive(h, password)
	if err != nil {
		return nil, err
	}

	v.mu.Lock()
	defer v.mu.Unlock()
	f, err := readFile(v.path(id))
	if err != nil {
		return nil, err
	}
	c, err := f.open(&key)
	if err != nil {
		return nil, err
	}
	if w.secrets != nil {
		w.secrets.wipe()
	}
	w.secrets = &secrets{key: key, contents: c}
	w.secrets.proof = w.secrets.prove(password)
	w.opened++
	return &Wallet{v, id, w}, nil
}
