// Package kmd serves the API of Algorand's key management daemon, through which SDKs keep keys and sign.
//
// It knows nothing of any chain. docs/reference/kmd.md lists the routes.
package kmd

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// TokenHeader carries the token.
	TokenHeader = "X-KMD-API-Token"
	// MaxRequestBytes holds the largest transaction with the largest multisig, also as lists of numbers.
	MaxRequestBytes = 512 << 10
	maxAtOnce       = 16
)

type service struct {
	vault   *vault.Vault
	handles handles
}

// New returns kmd's routes.
func New(token string, v *vault.Vault) *web.Router {
	s := &service{vault: v, handles: handles{limit: MaxHandles, open: map[string]*handle{}}}
	gate := web.NewGate(maxAtOnce, "requests")
	router := web.NewRouter(TokenHeader, token, "")
	router.FlagErrors = true
	versions := func() []byte { return []byte(`{"versions":["v1"]}` + "\n") }
	router.Handle("GET /versions", web.Public, web.Document(versions))
	router.Handle("GET /v1/wallets", web.User, s.listWallets)
	for pattern, handler := range map[string]web.HandlerFunc{
		"POST /v1/wallet":               call(s.createWallet),
		"POST /v1/wallet/init":          call(s.initHandle),
		"POST /v1/wallet/release":       call(s.releaseHandle),
		"POST /v1/wallet/renew":         call(s.renewHandle),
		"POST /v1/wallet/info":          call(s.describeHandle),
		"POST /v1/wallet/rename":        call(s.renameWallet),
		"POST /v1/master-key/export":    withPassword(s, exportMaster),
		"POST /v1/key":                  withHandle(s, generateKey),
		"POST /v1/key/list":             withHandle(s, listKeys),
		"POST /v1/key/import":           withHandle(s, importKey),
		"POST /v1/key/export":           withPassword(s, exportKey),
		"DELETE /v1/key":                withPassword(s, deleteKey),
		"POST /v1/transaction/sign":     withPassword(s, signTransaction),
		"POST /v1/program/sign":         withPassword(s, signProgram),
		"POST /v1/multisig/list":        withHandle(s, listMultisigs),
		"POST /v1/multisig/import":      withHandle(s, importMultisig),
		"POST /v1/multisig/export":      withHandle(s, exportMultisig),
		"DELETE /v1/multisig":           withPassword(s, deleteMultisig),
		"POST /v1/multisig/sign":        withPassword(s, cosignTransaction),
		"POST /v1/multisig/signprogram": withPassword(s, cosignProgram),
	} {
		router.Handle(pattern, web.User, gate.Limit(handler))
	}
	return router
}

// request has the fields of every route, since they mean the same in each.
// Bytes come as base64 or as a list of numbers.
type request struct {
	Handle   string   `json:"wallet_handle_token"`
	Password string   `json:"wallet_password"`
	ID       vault.ID `json:"wallet_id"`
	Name     string   `json:"wallet_name"`
	Driver   string   `json:"wallet_driver_name"`
	Master   []byte   `json:"master_derivation_key"`

	Address    string  `json:"address"`
	PrivateKey []byte  `json:"private_key"`
	PublicKey  keyJSON `json:"public_key"`

	Transaction []byte `json:"transaction"`
	Program     []byte `json:"data"`

	policyJSON
	Partial partialJSON `json:"partial_multisig"`
	Signer  []byte      `json:"signer"`
	Legacy  bool        `json:"use_legacy_msig"`
}

func badRequest(format string, args ...any) error {
	return web.Errorf(http.StatusBadRequest, format, args...)
}

func (r *request) address() (base.Address, error) {
	address, err := base.ParseAddress(r.Address)
	if err != nil {
		return address, badRequest("could not decode address: %w", err)
	}
	return address, nil
}

// fixed reads a field of 32 bytes, which are zero if it is absent.
func fixed[T ~[32]byte](name string, b []byte) (value T, err error) {
	if len(b) != 0 && len(b) != len(value) {
		return value, badRequest("%s has %d bytes, not %d", name, len(b), len(value))
	}
	copy(value[:], b)
	return value, nil
}

// done is the reply of a route that has nothing to tell. An SDK takes any field in it for a failure.
type done struct{}

func call[Reply any](answer func(*request) (Reply, error)) web.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxRequestBytes))
		defer clear(body)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return web.Errorf(http.StatusRequestEntityTooLarge, "the request is over the limit of %d bytes",
				MaxRequestBytes)
		}
		var decoded request
		if err == nil {
			err = json.Unmarshal(body, &decoded)
		}
		if err != nil {
			return badRequest("could not decode request body: %w", err)
		}
		reply, err := answer(&decoded)
		if errors.Is(err, vault.ErrRefused) {
			return badRequest("%w", err)
		} else if err != nil {
			return err
		}
		w.Header().Set("Cache-Control", "no-store")
		return web.WriteJSON(w, reply)
	}
}

func withHandle[Reply any](s *service, answer func(*vault.Wallet, *request) (Reply, error)) web.HandlerFunc {
	return call(func(r *request) (none Reply, err error) {
		w, _, err := s.handles.use(r.Handle, false)
		if err != nil {
			return none, err
		}
		defer w.Close()
		return answer(w, r)
	})
}

// withPassword is for whatever reveals, uses or destroys a secret.
func withPassword[Reply any](s *service, answer func(*vault.Wallet, *request) (Reply, error)) web.HandlerFunc {
	return withHandle(s, func(w *vault.Wallet, r *request) (none Reply, err error) {
		if err := w.CheckPassword(r.Password); err != nil {
			return none, err
		}
		return answer(w, r)
	})
}
