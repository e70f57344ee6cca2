package webhook

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	secretPrefix = "whsec_"
	// The sizes of a key that Standard Webhooks allow, and that of one made here.
	minKeyBytes, maxKeyBytes, newKeyBytes = 24, 64, 32

	maxFileBytes = 4 << 10
)

// Secret is what the receiver checks signatures with.
type Secret struct{ signer *standard.Webhook }

// ParseSecret reads "whsec_" and a key in base64. Its error shows nothing of the text.
func ParseSecret(text string) (Secret, error) {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(textfile.Trim(text), secretPrefix))
	if err != nil || len(key) < minKeyBytes || len(key) > maxKeyBytes {
		return Secret{}, fmt.Errorf("a webhook's secret is %s and then %d to %d random bytes in base64, such as "+
			"`openssl rand -base64 32` prints", secretPrefix, minKeyBytes, maxKeyBytes)
	}
	signer, err := standard.NewWebhookRaw(key)
	return Secret{signer}, err
}

// ReadSecret reads a file that holds one.
func ReadSecret(path string) (Secret, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return Secret{}, err
	}
	secret, err := ParseSecret(string(text))
	if err != nil {
		return Secret{}, fmt.Errorf("%s: %w", path, err)
	}
	return secret, nil
}

// KeepSecret is ReadSecret, but first makes the file if there is none.
func KeepSecret(path string) (Secret, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return Secret{}, err
	}
	key := make([]byte, newKeyBytes)
	_, _ = rand.Read(key) // It never fails.
	err := atomicfile.Create(path, []byte(secretPrefix+base64.StdEncoding.EncodeToString(key)+"\n"), 0o600)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return Secret{}, err
	}
	return ReadSecret(path)
}
