// Package kmd serves the API of Algorand's key management daemon, through which SDKs keep keys and sign.
//
// It knows nothing of any chain. docs/reference/kmd.md lists the routes.
package kmd

import (
	"errors"
	"net/http"

	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// TokenHeader carries the token.
	TokenHeader = "X-KMD-API-Token"
	// MaxRequestBytes holds the largest transaction with the largest multisig, also as lists of numbers.
	MaxRequestBytes    = 512 << 10
	maxAtOnce          = 16
	maxPasswordsAtOnce = 2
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
	handle := func(pattern string, answer handler, fields ...string) {
		router.Handle(pattern, web.User, gate.Limit(decoding(fields, answer)))
	}
	// The vault tries one password at a time, under a lock that has no deadline. So few may wait for that.
	passwords := web.NewPatientGate(maxPasswordsAtOnce, "passwords")
	handleSlow := func(pattern string, answer handler, fields ...string) {
		router.Handle(pattern, web.User, gate.Limit(passwords.Limit(decoding(fields, answer))))
	}
	const h, p = "wallet_handle_token", "wallet_password"
	handleSlow("POST /v1/wallet", call(s.createWallet),
		p, "wallet_name", "wallet_driver_name", "master_derivation_key")
	handleSlow("POST /v1/wallet/init", call(s.initHandle), p, "wallet_id")
	handle("POST /v1/wallet/release", call(s.releaseHandle), h)
	handle("POST /v1/wallet/renew", call(s.renewHandle), h)
	handle("POST /v1/wallet/info", call(s.describeHandle), h)
	handleSlow("POST /v1/wallet/rename", call(s.renameWallet), p, "wallet_id", "wallet_name")
	handle("POST /v1/master-key/export", withPassword(s, exportMaster), h, p)
	handle("POST /v1/key", withHandle(s, generateKey), h, "display_mnemonic")
	handle("POST /v1/key/list", withHandle(s, listKeys), h)
	handle("POST /v1/key/import", withHandle(s, importKey), h, "private_key")
	handle("POST /v1/key/export", withPassword(s, exportKey), h, p, "address")
	handle("DELETE /v1/key", withPassword(s, deleteKey), h, p, "address")
	handle("POST /v1/transaction/sign", withPassword(s, signTransaction), h, p, "transaction", "public_key")
	handle("POST /v1/program/sign", withPassword(s, signProgram), h, p, "address", "data")
	handle("POST /v1/multisig/list", withHandle(s, listMultisigs), h)
	handle("POST /v1/multisig/import", withHandle(s, importMultisig), h, "multisig_version", "threshold", "pks")
	handle("POST /v1/multisig/export", withHandle(s, exportMultisig), h, p, "address")
	handle("DELETE /v1/multisig", withPassword(s, deleteMultisig), h, p, "address")
	handle("POST /v1/multisig/sign", withPassword(s, cosignTransaction),
		h, p, "transaction", "public_key", "partial_multisig", "signer")
	handle("POST /v1/multisig/signprogram", withPassword(s, cosignProgram),
		h, p, "address", "data", "public_key", "partial_multisig", "use_legacy_msig")
	return router
}

// done is the reply of a route that has nothing to tell. An SDK takes any field in it for a failure.
type done struct{}

// handler answers a request that is decoded already.
type handler func(http.ResponseWriter, *request) error

func call[Reply any](answer func(*request) (Reply, error)) handler {
	return func(w http.ResponseWriter, r *request) error {
		reply, err := answer(r)
		if errors.Is(err, vault.ErrRefused) {
			return badRequest("%w", err)
		} else if err != nil {
			return err
		}
		w.Header().Set("Cache-Control", "no-store")
		return web.WriteJSON(w, reply)
	}
}

func withHandle[Reply any](s *service, answer func(*vault.Wallet, *request) (Reply, error)) handler {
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
func withPassword[Reply any](s *service, answer func(*vault.Wallet, *request) (Reply, error)) handler {
	return withHandle(s, func(w *vault.Wallet, r *request) (none Reply, err error) {
		if err := w.CheckPassword(r.Password); err != nil {
			return none, err
		}
		return answer(w, r)
	})
}
