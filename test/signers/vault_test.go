package signers

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/client/paytest"
)

const rootToken = "the-root-token"

type vault struct {
	*testing.T
	url string
	web *http.Client
}

// startVault runs a server with TLS on loopback, and points the environment at it.
func startVault(t *testing.T) vault {
	needs(t, "vault")
	for _, assignment := range os.Environ() {
		if name, _, _ := strings.Cut(assignment, "="); strings.HasPrefix(name, "VAULT_") {
			t.Setenv(name, "")
		}
	}
	dir, host := t.TempDir(), paytest.FreeHost(t)
	t.Setenv("HOME", dir)
	server := exec.CommandContext(t.Context(), "vault", "server", "-dev-tls", "-dev-tls-cert-dir", dir,
		"-dev-no-store-token", "-dev-root-token-id", rootToken, "-dev-listen-address", host)
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() })
	v, ca := vault{T: t, url: "https://" + host}, filepath.Join(dir, "vault-ca.pem")
	t.Setenv("VAULT_ADDR", v.url)
	t.Setenv("VAULT_CACERT", ca)
	t.Setenv("VAULT_TOKEN", rootToken)
	for deadline := time.Now().Add(paytest.Patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		text, _ := os.ReadFile(ca)
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(text)
		v.web = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
		if _, ok := v.tryPost("sys/mounts/transit", map[string]string{"type": "transit"}); ok {
			return v
		}
	}
	t.Fatal("Vault did not start")
	return v
}

func (v vault) tryPost(path string, fields map[string]string) (token string, ok bool) {
	body := bytes.NewReader(paytest.Must(json.Marshal(fields))(v))
	request := paytest.Must(http.NewRequestWithContext(v.Context(), http.MethodPost, v.url+"/v1/"+path, body))(v)
	request.Header.Set("X-Vault-Token", rootToken)
	reply, err := v.web.Do(request)
	if err != nil {
		return "", false
	}
	defer reply.Body.Close()
	var answer struct {
		Auth struct {
			Token string `json:"client_token"`
		}
	}
	_ = json.NewDecoder(reply.Body).Decode(&answer) // Most answers are empty.
	return answer.Auth.Token, reply.StatusCode/100 == 2
}

func (v vault) post(path string, fields map[string]string) (token string) {
	v.Helper()
	token, ok := v.tryPost(path, fields)
	if !ok {
		v.Fatalf("Vault refused %s", path)
	}
	return token
}

func TestAKeyInVaultServesAsAWalletsDoes(t *testing.T) {
	v, u := startVault(t), newUser(t)
	address := u.run("key new treasurer --vault treasurer")
	u.fails("is in Vault already", "key new again --vault transit/treasurer")

	// A rotation makes another address, and leaves this one working.
	v.post("transit/keys/treasurer/rotate", nil)
	if u.run("key import next --vault transit/keys/treasurer") == address {
		t.Error("the next version has the same address")
	}
	u.sees(address, "key import first --vault treasurer --vault-version 1")
	u.fails("has no version 3", "key import third --vault treasurer --vault-version 3")

	v.post("transit/keys/cipher", map[string]string{"type": "aes256-gcm96"})
	v.post("transit/keys/derived", map[string]string{"type": "ed25519", "derived": "true"})
	u.fails("needs ed25519", "key import x --vault cipher")
	u.fails("is derived", "key import x --vault derived")
	u.fails("no such key", "key import x --vault missing")
	u.fails("no such key, or no transit engine", "key new x --vault elsewhere/x")

	// To sign takes only the guide's policy, and the token of `vault login`.
	v.post("sys/policies/acl/pay", map[string]string{"policy": `path "transit/sign/treasurer" {capabilities = ["update"]}`})
	token := v.post("auth/token/create", map[string]string{"policies": "pay"})
	t.Setenv("VAULT_TOKEN", "")
	u.run("pay dev0 treasurer 1")
	u.fails("there is no token", "pay treasurer dev0 0")
	u.write(filepath.Join(os.Getenv("HOME"), ".vault-token"), token+"\n")
	u.spends("treasurer")
	u.fails("permission denied", "key import x --vault treasurer")

	v.post("transit/keys/treasurer/config", map[string]string{"min_encryption_version": "2"})
	u.fails("version 1 of transit/keys/treasurer", "pay treasurer dev0 1")

	// A key of the same name is not the same key.
	v.post("sys/remount", map[string]string{"from": "transit", "to": "old"})
	for deadline := time.Now().Add(paytest.Patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if _, ok := v.tryPost("sys/mounts/transit", map[string]string{"type": "transit"}); ok {
			break
		}
	}
	v.post("transit/keys/treasurer", map[string]string{"type": "ed25519"})
	u.fails("is not valid for "+address, "pay treasurer dev0 1")

	t.Setenv("VAULT_CACERT", "")
	u.fails("certificate", "pay treasurer dev0 1")
	u.keeps(token)
	u.keeps(rootToken)
}
