package config

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/allot-ledger/allot/internal/atomicfile"
	"github.com/allot-ledger/allot/internal/sig"
	"github.com/allot-ledger/allot/internal/textfile"
)

const (
	maxSecretBytes = 1024
	minTokenBytes  = 16
)

// TokenFile is the path of the API token.
func (d Dir) TokenFile() string { return d.Path("api.token") }

// Token returns the API token, and makes a random one if there is none.
func (d Dir) Token() (string, error) { return token(d.TokenFile()) }

// AdminToken returns the token for administration, and makes a random one if there is none.
func (d Dir) AdminToken() (string, error) { return token(d.Path("admin.token")) }

// Identity returns the secret by which peers know the node, and makes one if there is none.
func (d Dir) Identity() (sig.Seed, error) {
	path := d.Path("peer.key")
	text, err := secret(path)
	if err != nil {
		return sig.Seed{}, err
	}
	seed, err := hex.DecodeString(text)
	if err != nil || len(seed) != len(sig.Seed{}) {
		return sig.Seed{}, fmt.Errorf("%s does not hold 64 hex digits", path)
	}
	return sig.Seed(seed), nil
}

func token(path string) (string, error) {
	text, err := secret(path)
	if err == nil && len(text) < minTokenBytes {
		return "", fmt.Errorf("%s holds fewer than %d characters", path, minTokenBytes)
	}
	return text, err
}

func secret(path string) (string, error) {
	text, err := textfile.Read(path, maxSecretBytes)
	if errors.Is(err, os.ErrNotExist) {
		seed := sig.RandomSeed()
		text = []byte(hex.EncodeToString(seed[:]) + "\n")
		err = atomicfile.Create(path, text, 0o600)
	}
	return strings.TrimSpace(string(text)), err
}
