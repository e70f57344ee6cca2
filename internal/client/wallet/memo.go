package wallet

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// MaxMemoBytes bounds a private memo. Only its hash reaches the ledger.
const MaxMemoBytes = 64 << 10

const (
	memoTag base.Tag = "private-memo"
	// notePrefix follows ARC-2, Algorand's convention for notes: a name, then "b" for bytes.
	notePrefix = "allot/memo1:b"
	saltBytes  = 32
)

// Opening is the paper's sensitive information 𝓘, with the salt that keeps its hash from being
// guessed. Whoever holds it can check it against the payment's note.
type Opening struct {
	Version int    `json:"version"`
	TxID    txn.ID `json:"txid"`
	// The rounds in which to look for the payment, on a node without an index.
	FirstValid base.Round `json:"first_valid"`
	LastValid  base.Round `json:"last_valid"`
	Salt       []byte     `json:"salt"`
	Memo       string     `json:"memo"`
}

// NewOpening salts a memo. Put its Note in a transaction, and Keep it before sending that.
func NewOpening(memo string) (Opening, error) {
	o := Opening{Version: Version, Salt: make([]byte, saltBytes), Memo: memo}
	rand.Read(o.Salt)
	return o, o.check()
}

func (o *Opening) check() error {
	switch {
	case len(o.Salt) != saltBytes:
		// With a salt of any length, the start of the memo could be passed off as salt.
		return fmt.Errorf("the salt has %d bytes, not %d", len(o.Salt), saltBytes)
	case len(o.Memo) > MaxMemoBytes:
		return fmt.Errorf("the memo has %d bytes where the limit is %d", len(o.Memo), MaxMemoBytes)
	case !utf8.ValidString(o.Memo):
		return errors.New("the memo is not UTF-8 text")
	}
	return nil
}

// Note returns the commitment that goes on the ledger.
func (o *Opening) Note() []byte {
	hash := base.Hash(memoTag, o.Salt, []byte(o.Memo))
	return append([]byte(notePrefix), hash[:]...)
}

// Opens reports whether a note commits to this memo.
func (o *Opening) Opens(note []byte) bool { return bytes.Equal(note, o.Note()) }

// IsPrivateMemo reports whether a note is the commitment to some memo.
func IsPrivateMemo(note []byte) bool {
	return len(note) == len(notePrefix)+len(base.Digest{}) && bytes.HasPrefix(note, []byte(notePrefix))
}

func (w Wallet) memoPath(id txn.ID) string { return filepath.Join(w.Dir, "memos", id.String()+".json") }

// Keep saves an opening under the transaction that carries its note.
func (w Wallet) Keep(o Opening, t *txn.Transaction) error {
	o.TxID, o.FirstValid, o.LastValid = t.ID(), t.FirstValid, t.LastValid
	if err := create(w.memoPath(o.TxID), o); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil // The ID covers the note, so the file holds this very opening.
}

// Opening returns what Keep saved, or an error that is fs.ErrNotExist.
func (w Wallet) Opening(id txn.ID) (Opening, error) { return ReadOpening(w.memoPath(id)) }

// ReadOpening reads an opening that a payer has revealed.
func ReadOpening(path string) (Opening, error) { return readFile(path, parseOpening) }

func parseOpening(text []byte) (o Opening, err error) {
	if err := parseVersioned(text, Version, &o); err != nil {
		return Opening{}, err
	}
	return o, o.check()
}

// Carry keeps a private memo's opening, if there is one, under its payment's new ID too.
func (w Wallet) Carry(old txn.ID, t *txn.Transaction) error {
	opening, err := w.Opening(old)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return w.Keep(opening, t)
}
