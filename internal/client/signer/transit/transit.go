// Package transit signs with an Ed25519 key in the transit engine of HashiCorp Vault.
package transit

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	defaultMount = "transit"
	maxPathBytes = 256
)

// validPath admits no step that is ".." or that would need escaping, so a key's path reaches no other route.
var validPath = regexp.MustCompile(`^\w[\w.-]*(/\w[\w.-]*)+$`)

// Key says where in Vault a key is. Which Vault that is, and the token for it, come from the environment together,
// so that a token never goes to a server that it was not meant for.
type Key struct {
	Mount string `json:"mount"`
	Name  string `json:"name"`
	// Version is fixed, since each version of a key has another address.
	Version uint32 `json:"version"`
}

// ParsePath reads KEY or MOUNT/KEY, and also MOUNT/keys/KEY as Vault's own command has it. The version is left 0.
func ParsePath(path string) (Key, error) {
	key := Key{Mount: defaultMount, Name: path}
	if i := strings.LastIndex(path, "/"); i >= 0 {
		key = Key{Mount: strings.TrimSuffix(path[:i], "/keys"), Name: path[i+1:]}
	}
	return key, key.checkPath()
}

func (k Key) String() string { return k.path("keys") }

func (k Key) path(route string) string { return k.Mount + "/" + route + "/" + k.Name }

func (k Key) checkPath() error {
	if path := k.String(); !validPath.MatchString(path) || len(path) > maxPathBytes || strings.Contains(k.Name, "/") {
		return fmt.Errorf(`a key in Vault is KEY or MOUNT/KEY, in at most %d letters, digits, ".", "_" and "-"`,
			maxPathBytes)
	}
	return nil
}

// Check reports whether k names one version of a key.
func (k Key) Check() error {
	if k.Version == 0 {
		return errors.New("its key in Vault has no version")
	}
	return k.checkPath()
}

// Keeper is a signer.Keeper for one key.
type Keeper struct {
	Key   Key
	vault *vault
}

// Open reads Vault's variables from the environment. It makes no request yet.
func Open(key Key) (*Keeper, error) {
	v, err := vaultFromEnvironment()
	if err != nil {
		return nil, err
	}
	return &Keeper{key, v}, nil
}

// Close drops the connection.
func (k *Keeper) Close() { k.vault.web.CloseIdleConnections() }

// Create makes the key, which cannot be exported. Vault would take an existing key for success, so that is refused.
func (k *Keeper) Create(ctx context.Context) error {
	_, err := call[struct{}](ctx, k.vault, http.MethodGet, k.Key.String(), nil)
	if err == nil {
		return fmt.Errorf("%s is in Vault already: use `allot key import`", k.Key)
	} else if !errors.Is(err, errNotFound) {
		return err
	}
	_, err = call[struct{}](ctx, k.vault, http.MethodPost, k.Key.String(), []byte(`{"type":"ed25519"}`))
	return err
}

type description struct {
	Type    string `json:"type"`
	Derived bool   `json:"derived"`
	Latest  uint32 `json:"latest_version"`
	// Keys has another form for each type of key.
	Keys map[uint32]json.RawMessage `json:"keys"`
}

// Pin returns the key's address. If it has no version yet, it takes the latest.
func (k *Keeper) Pin(ctx context.Context) (base.Address, error) {
	d, err := call[description](ctx, k.vault, http.MethodGet, k.Key.String(), nil)
	switch {
	case err != nil:
		return base.Address{}, err
	case d.Type != "ed25519":
		return base.Address{}, fmt.Errorf("%s has the type %.40q, and an account needs ed25519", k.Key, d.Type)
	case d.Derived:
		return base.Address{}, fmt.Errorf("%s is derived, so it has no single address: make one that is not", k.Key)
	case k.Key.Version == 0:
		k.Key.Version = d.Latest
	}
	text, exists := d.Keys[k.Key.Version]
	if !exists {
		return base.Address{}, fmt.Errorf("%s has no version %d in use: its latest is %d",
			k.Key, k.Key.Version, d.Latest)
	}
	var version struct {
		Public []byte `json:"public_key"`
	}
	if err := json.Unmarshal(text, &version); err != nil || len(version.Public) != len(base.Address{}) {
		return base.Address{}, fmt.Errorf("%s has no public key of Ed25519", k.Key)
	}
	return base.Address(version.Public), nil
}

type batchRequest struct {
	Version uint32       `json:"key_version"`
	Inputs  []batchInput `json:"batch_input"`
}

type batchInput struct {
	Input string `json:"input"`
}

type batchAnswer struct {
	Results []struct {
		Signature string `json:"signature"`
		Error     string `json:"error"`
	} `json:"batch_results"`
}

// Sign has all messages signed in one request.
func (k *Keeper) Sign(ctx context.Context, messages [][]byte) (signatures []sig.Signature, err error) {
	request := batchRequest{Version: k.Key.Version}
	for _, message := range messages {
		request.Inputs = append(request.Inputs, batchInput{base64.StdEncoding.EncodeToString(message)})
	}
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	answer, err := call[batchAnswer](ctx, k.vault, http.MethodPost, k.Key.path("sign"), body)
	if err != nil {
		return nil, err
	}
	for _, result := range answer.Results {
		if result.Error != "" {
			return nil, fmt.Errorf("version %d of %s in Vault: %s", k.Key.Version, k.Key, k.vault.quote(result.Error))
		}
		signature, err := signer.ParseSignature(
			strings.TrimPrefix(result.Signature, fmt.Sprintf("vault:v%d:", k.Key.Version)))
		if err != nil {
			return nil, fmt.Errorf("the answer of Vault has no signature by version %d of %s", k.Key.Version, k.Key)
		}
		signatures = append(signatures, signature)
	}
	return signatures, nil
}
