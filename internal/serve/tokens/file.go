package tokens

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/sharedfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

// Version is the version of the file's format.
const Version = 1

const (
	// MaxTokens is how many a node may have that are not revoked.
	MaxTokens = 1000
	// maxRevoked are remembered, so that their further use is known by name.
	maxRevoked = 1000
	// MaxFileBytes holds all of both.
	MaxFileBytes = 1 << 20
	lockPatience = 30 * time.Second
)

// File is the path of a node's named tokens. Commands change it, and the node only reads it.
type File string

type contents struct {
	Version int      `json:"version"`
	Tokens  []Record `json:"tokens"`
}

// Load returns the tokens, with those that are revoked. Without a file there are none.
func (f File) Load() ([]Record, error) {
	text, err := f.read()
	if err != nil {
		return nil, err
	}
	return f.parse(text)
}

func (f File) read() ([]byte, error) {
	text, err := textfile.Read(string(f), MaxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return encode(nil), nil
	}
	return text, err
}

func encode(records []Record) []byte {
	text, _ := json.MarshalIndent(contents{Version: Version, Tokens: records}, "", "  ") // No field can fail.
	return append(text, '\n')
}

func (f File) parse(text []byte) ([]Record, error) {
	var c contents
	err := textfile.DecodeJSON(text, "a file of tokens", Version, &c)
	if err == nil {
		err = validate(c.Tokens)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", f, err)
	}
	return c.Tokens, nil
}

func validate(records []Record) error {
	hashes, names := map[Hash]bool{}, map[string]bool{}
	for _, r := range records {
		if err := r.Validate(); err != nil {
			return err
		}
		if r.Hash == (Hash{}) || hashes[r.Hash] {
			return fmt.Errorf("the token %s has no sha256 of its own", r.Name)
		}
		hashes[r.Hash] = true
		if r.isRevoked() {
			continue
		}
		name := strings.ToLower(r.Name)
		if names[name] {
			return fmt.Errorf("there is a token called %s already: revoke it, or choose another name", r.Name)
		}
		names[name] = true
	}
	if len(names) > MaxTokens {
		return fmt.Errorf("a node has at most %d tokens: revoke those that have expired or are not needed", MaxTokens)
	}
	return nil
}

// Add makes a token and returns its secret, which is kept nowhere. A node honours it after Delay.
func (f File) Add(terms Terms) (secret string, _ error) {
	secret = newSecret()
	err := f.change(func(records []Record) ([]Record, error) {
		return append(records, Record{Terms: terms, Hash: hashOf(secret)}), nil
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// Revoke ends a token, and frees its name. A node honours that after Delay.
func (f File) Revoke(name string) (revoked Terms, err error) {
	if name == APIName || name == AdminName {
		return Terms{}, fmt.Errorf("%s is a file of its own: to end that token, delete the file and restart the node, "+
			"which makes another", name)
	}
	if !namePattern.MatchString(name) {
		return Terms{}, errName
	}
	err = f.change(func(records []Record) ([]Record, error) {
		i := slices.IndexFunc(records, func(r Record) bool { return r.isCalled(name) })
		if i < 0 {
			return nil, fmt.Errorf("there is no token called %s, or it is revoked already", name)
		}
		record := records[i]
		record.Revoked = time.Now().UTC().Truncate(time.Second)
		revoked = record.Terms
		return forgetOldest(append(slices.Delete(records, i, i+1), record)), nil
	})
	return revoked, err
}

// forgetOldest relies on Revoke, which moves its token to the end.
func forgetOldest(records []Record) []Record {
	surplus := -maxRevoked
	for _, r := range records {
		if r.isRevoked() {
			surplus++
		}
	}
	var kept []Record
	for _, r := range records {
		if r.isRevoked() && surplus > 0 {
			surplus--
		} else {
			kept = append(kept, r)
		}
	}
	return kept
}

func (f File) change(edit func([]Record) ([]Record, error)) error {
	path, err := f.target()
	if err != nil {
		return err
	}
	unlock, err := sharedfile.Lock(path+".lock", lockPatience)
	if err != nil {
		return fmt.Errorf("%s cannot be changed: %w", f, err)
	}
	defer unlock()
	records, err := f.Load()
	if err != nil {
		return err
	}
	if records, err = edit(records); err != nil {
		return err
	}
	if err := validate(records); err != nil {
		return err
	}
	if err := atomicfile.Write(path, encode(records), 0o600); err != nil {
		return err
	}
	return sharedfile.Hand(path)
}

// target follows a link, as to a mounted secret. Replacing the link would cut the node off from later changes.
func (f File) target() (string, error) {
	if info, err := os.Lstat(string(f)); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		return filepath.EvalSymlinks(string(f))
	}
	return string(f), nil
}
