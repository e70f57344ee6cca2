package config

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	maxSecretBytes = 1024
	minTokenBytes  = 16
)

// TokenFile is the path of the API token.
func (d Dir) TokenFile() string { return d.Path("api.token") }

// Token returns the API token, and makes a random one if there is none.
func (d Dir) Token() (string, error) { return token(d.TokenFile()) }

// AdminTokenFile is the path of the token for administration.
func (d Dir) AdminTokenFile() string { return d.Path("admin.token") }

// NamedTokensFile holds the hashes of the tokens that `allot token` makes.
func (d Dir) NamedTokensFile() string { return d.Path("tokens.json") }

// ShareTokens makes the file of named tokens a link to another, in place of any earlier link.
func (d Dir) ShareTokens(file string) error {
	own := d.NamedTokensFile()
	target, err := filepath.Abs(file)
	if err != nil {
		return err
	}
	if self, _ := filepath.Abs(own); self == target {
		return fmt.Errorf("%s is this node's own file of tokens", file)
	}
	if info, err := os.Lstat(own); err == nil && info.Mode()&os.ModeSymlink == 0 {
		return fmt.Errorf("%s has tokens of its own, which would end: move that file away first", own)
	}
	return errors.Join(os.RemoveAll(own), os.Symlink(target, own))
}

// AuditLog is the folder of the audit log.
func (d Dir) AuditLog() string { return d.Path("audit") }

// KMDToken returns kmd's token, and makes a random one if there is none.
func (d Dir) KMDToken() (string, error) { return token(d.kmdTokenFile()) }

func (d Dir) kmdTokenFile() string { return d.Path("kmd.token") }

func (d Dir) identityFile() string { return d.Path("peer.key") }

// ExposedSecrets returns a warning for each secret that any user may read or change.
// Its group may, since container platforms give a volume to its process that way.
func (d Dir) ExposedSecrets(c Config) []string {
	warnings := []string{}
	if runtime.GOOS == "windows" {
		return warnings // Its access lists do not show in a file's mode.
	}
	paths := []string{d.TokenFile(), d.AdminTokenFile(), d.kmdTokenFile(), d.identityFile()}
	if c.API.TLSKey != "" {
		paths = append(paths, d.Path(c.API.TLSKey))
	}
	keys, _ := os.ReadDir(d.Keys()) // A node need have none.
	for _, entry := range keys {
		if filepath.Ext(entry.Name()) == ".votekey" {
			paths = append(paths, filepath.Join(d.Keys(), entry.Name()))
		}
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o007 != 0 {
			warnings = append(warnings, fmt.Sprintf("The secret %s has mode %04o, which lets other users at it. "+
				"Run `chmod 600` on it.", path, info.Mode().Perm()))
		}
	}
	return warnings
}

// AdminToken returns the token for administration, and makes a random one if there is none.
func (d Dir) AdminToken() (string, error) { return token(d.AdminTokenFile()) }

// Identity returns the secret by which peers know the node, and makes one if there is none.
func (d Dir) Identity() (sig.Seed, error) {
	path := d.identityFile()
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
