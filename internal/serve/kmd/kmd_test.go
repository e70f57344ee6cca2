package kmd

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/txn"
	. "github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/kmd/vault"
	"github.com/allot-ledger/allot/internal/serve/web"
)

type fields = map[string]any

// session is a client with one wallet open, which holds the keys of the seeds 1 and 2.
type session struct {
	testing.TB
	routes *web.Router
	vault  *vault.Vault
	id     vault.ID
	handle string
}

var alice, bob = sig.NewKey(sig.Seed{1}), sig.NewKey(sig.Seed{2})

func addressOf(k *sig.Key) base.Address { return base.Address(k.Public()) }

func newSession(t testing.TB) *session {
	v := Must(vault.Load(t.TempDir(), vault.TrivialWork))(t)
	s := &session{TB: t, routes: New("token", v), vault: v, id: Must(v.Create("w", "secret", vault.Master{}, sig.Seed{1}, sig.Seed{2}))(t).ID}
	s.handle = ask[tokenReply](s, "POST /v1/wallet/init", fields{}).Token
	return s
}

func (s *session) send(pattern, token string, body []byte) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(pattern, " ")
	r, w := httptest.NewRequest(method, path, bytes.NewReader(body)), httptest.NewRecorder()
	r.Header.Set(TokenHeader, token)
	s.routes.ServeHTTP(w, r)
	return w
}

// body adds to some fields those by which a route knows the wallet.
func (s *session) body(pattern string, f fields) []byte {
	all := fields{}
	switch _, path, _ := strings.Cut(pattern, " "); {
	case path == "/v1/wallet":
		all["wallet_password"] = "secret"
	case path == "/v1/wallet/init" || path == "/v1/wallet/rename":
		all["wallet_id"], all["wallet_password"] = s.id, "secret"
	case touchesASecret(pattern):
		all["wallet_handle_token"], all["wallet_password"] = s.handle, "secret"
	default:
		all["wallet_handle_token"] = s.handle
	}
	for name, value := range f {
		all[name] = value
	}
	return Must(json.Marshal(all))(s)
}

func touchesASecret(pattern string) bool {
	return strings.HasPrefix(pattern, http.MethodDelete) || strings.Contains(pattern, "/sign") ||
		strings.Contains(pattern, "key/export") || strings.Contains(pattern, "rename")
}

func ask[T any](s *session, pattern string, f fields) (reply T) {
	s.Helper()
	if w := s.send(pattern, "token", s.body(pattern, f)); w.Code != http.StatusOK || json.Unmarshal(w.Body.Bytes(), &reply) != nil {
		s.Fatalf("%s: %d %s", pattern, w.Code, w.Body)
	}
	return reply
}

func (s *session) refused(pattern string, f fields, status int, words string) {
	s.Helper()
	w := s.send(pattern, "token", s.body(pattern, f))
	if text := w.Body.String(); w.Code != status || !strings.Contains(text, words) || !strings.Contains(text, `"error":true`) {
		s.Errorf("%s: got %d %s, want %d with %q", pattern, w.Code, text, status, words)
	}
}

func bare(sender base.Address) (txn.Transaction, []byte) {
	t := txn.Transaction{Type: txn.Pay, Sender: sender, Receiver: base.Address{7}, Amount: 5, Fee: 1000, LastValid: 9}
	unsigned := t.Unsigned(nil)
	return t, unsigned.Body()
}

func TestItSignsTheCanonicalFormWithTheKeyOfAnAddress(t *testing.T) {
	payment, body := bare(addressOf(alice))
	loose := append([]byte{body[0] + 1}, body[1:]...)
	loose = append(loose, "\xa4apan\x00"...)
	got := ask[signedReply](newSession(t), "POST /v1/transaction/sign", fields{"transaction": loose, "public_key": addressOf(bob)})
	if want := payment.Sign(bob).Raw; !bytes.Equal(got.Signed, want) {
		t.Errorf("got %x, want %x", got.Signed, want)
	}
}

func TestAMultisigIsExportedWithThePasswordThatTheGoSDKSends(t *testing.T) {
	s := newSession(t)
	first, second := addressOf(alice), addressOf(bob)
	policy := fields{"multisig_version": 1, "threshold": 2, "pks": [][]byte{first[:], second[:]}}
	address := ask[addressReply](s, "POST /v1/multisig/import", policy).Address
	const export = "POST /v1/multisig/export"
	for _, password := range []string{"secret", ""} {
		got := ask[policyJSON](s, export, fields{"address": address, "wallet_password": password})
		if got.Threshold != 2 || len(got.Keys) != 2 {
			t.Errorf("with %q: got %+v", password, got)
		}
	}
	s.refused(export, fields{"address": address, "wallet_password": "wrong"}, http.StatusBadRequest, "password")
}

func TestEveryRouteWantsTheTokenAndThoseThatTouchASecretThePassword(t *testing.T) {
	s := newSession(t)
	guarded := 0
	for _, route := range s.routes.Routes() {
		pattern := route.Method + " " + route.Path
		if code := s.send(pattern, "other", s.body(pattern, nil)).Code; (code == http.StatusUnauthorized) == (route.Path == "/versions") {
			t.Errorf("%s answers a wrong token with %d", pattern, code)
		}
		if touchesASecret(pattern) {
			s.refused(pattern, fields{"wallet_password": ""}, http.StatusBadRequest, "wrong password")
			guarded++
		}
	}
	s.refused("POST /v1/wallet/init", fields{"wallet_password": ""}, http.StatusUnauthorized, "wrong password")
	if guarded != 9 {
		t.Errorf("%d routes were tried", guarded)
	}
}

func TestAHandleLastsAMinuteFromItsRenewal(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		s := newSession(t)
		time.Sleep(50 * time.Second)
		if left := ask[handleReply](s, "POST /v1/wallet/info", nil).Handle.Seconds; left != 10 {
			t.Errorf("%d s are left", left)
		}
		ask[handleReply](s, "POST /v1/wallet/renew", nil)
		time.Sleep(59 * time.Second)
		ask[addressesReply](s, "POST /v1/key/list", nil)
		time.Sleep(2 * time.Second)
		s.refused("POST /v1/key/list", nil, http.StatusUnauthorized, "expired")
		s.refused("POST /v1/wallet/renew", nil, http.StatusUnauthorized, "expired")
	})
}

func TestHandlesAreBounded(t *testing.T) {
	s, hs := newSession(t), handles{limit: 1, open: map[string]*handle{}}
	first := Must(hs.add(Must(s.vault.Open(s.id, "secret"))(t)))(t)
	if _, err := hs.add(Must(s.vault.Open(s.id, "secret"))(t)); err == nil || hs.release(first) != nil {
		t.Errorf("a second handle gave %v", err)
	}
	Must(hs.add(Must(s.vault.Open(s.id, "secret"))(t)))(t)
}

func TestAPartialMultisigComesInEitherSpelling(t *testing.T) {
	s, policy := newSession(t), Must(txn.NewMultisig(2, []base.Address{addressOf(alice), addressOf(bob)}))(t)
	payment, body := bare(base.Address{9}) // An account that is rekeyed to the multisig.
	unsigned := payment.Unsigned(policy)
	half := Must(unsigned.Cosign(alice))(t)
	want, subs := Must(half.Cosign(bob))(t).Multisig.Encode(), half.Multisig.Subsigs
	for _, partial := range []fields{
		{"v": 1, "thr": 2, "subsig": []fields{{"pk": subs[0].Key[:], "s": subs[0].Sig[:]}, {"pk": subs[1].Key[:]}}},
		{"Version": 1, "Threshold": 2, "Subsigs": subs}, // With lists of numbers.
	} {
		f := fields{"transaction": body, "public_key": bob.Public(), "partial_multisig": partial}
		s.refused("POST /v1/multisig/sign", f, http.StatusBadRequest, "partial_multisig has the address")
		f["signer"] = [32]byte(policy.Address())
		if got := ask[multisigReply](s, "POST /v1/multisig/sign", f).Multisig; !bytes.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
	}
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	s := newSession(t)
	payment, body := bare(addressOf(alice))
	_, strangers := bare(base.Address{9})
	solo := ask[addressReply](s, "POST /v1/multisig/import", fields{"multisig_version": 1, "threshold": 1, "pks": []sig.PublicKey{alice.Public()}}).Address
	for _, c := range []struct {
		route, words string
		fields
	}{
		{"/v1/wallet", "unknown wallet driver", fields{"wallet_driver_name": "ledger"}},
		{"/v1/wallet", "has 3 bytes", fields{"master_derivation_key": []byte{1, 2, 3}}},
		{"/v1/wallet", "could not decode", fields{"wallet_name": 5}},
		{"/v1/wallet/init", "not found", fields{"wallet_id": "../w"}},
		{"/v1/key/import", "has 32 bytes", fields{"private_key": make([]byte, 32)}},
		{"/v1/key/import", "damaged", fields{"private_key": make([]byte, 64)}},
		{"/v1/key/export", "decode address", fields{"address": "ALICE"}},
		{"/v1/transaction/sign", "does not exist", fields{"transaction": strangers}},
		{"/v1/transaction/sign", "one transaction", fields{"transaction": bytes.Repeat(body, 2)}},
		{"/v1/transaction/sign", "one transaction", fields{"transaction": payment.Sign(alice).Raw}},
		{"/v1/transaction/sign", "could not decode", nil},
		{"/v1/program/sign", "data is missing", fields{"address": addressOf(alice)}},
		{"/v1/multisig/import", "version 2", fields{"multisig_version": 2}},
		{"/v1/multisig/import", "threshold of 2", fields{"multisig_version": 1, "threshold": 2, "pks": []sig.PublicKey{{1}}}},
		{"/v1/multisig/sign", "does not exist", fields{"transaction": body, "public_key": alice.Public()}},
		{"/v1/multisig/signprogram", "not a member", fields{"data": []byte{1}, "address": solo, "public_key": bob.Public()}},
		{"/v1/multisig/signprogram", "public_key is missing", fields{"data": []byte{1}, "address": solo}},
	} {
		s.refused("POST "+c.route, c.fields, http.StatusBadRequest, c.words)
	}
	s.refused("POST /v1/program/sign", fields{"data": make([]byte, MaxRequestBytes)}, http.StatusRequestEntityTooLarge, "limit")
}

func TestEveryFieldIsHonouredOrRefused(t *testing.T) {
	s := newSession(t)
	for _, route := range s.routes.Routes() {
		pattern := route.Method + " " + route.Path
		s.refused(pattern+"?wallet=w", nil, http.StatusBadRequest, "Unknown parameter")
		if route.Method != http.MethodGet {
			s.refused(pattern, fields{"wallet_pasword": "secret"}, http.StatusBadRequest, "wallet_pasword")
		}
	}
	_, body := bare(addressOf(alice))
	// These mean something on other routes. Overlooked, the first would have the wrong key sign.
	s.refused("POST /v1/transaction/sign", fields{"transaction": body, "signer": bob.Public()}, http.StatusBadRequest, "signer")
	s.refused("POST /v1/key/list", fields{"address": addressOf(bob)}, http.StatusBadRequest, "address")
	s.refused("POST /v1/multisig/sign", fields{"partial_multisig": fields{"subsigz": nil}}, http.StatusBadRequest, "subsigz")
	s.refused("POST /v1/key", fields{"display_mnemonic": true}, http.StatusBadRequest, "display_mnemonic")
	twice := s.send("POST /v1/wallet", "token", []byte(`{"wallet_name":"a","wallet_name":"b"}`))
	if twice.Code != http.StatusBadRequest || !strings.Contains(twice.Body.String(), "wallet_name twice") {
		t.Errorf("got %d %s", twice.Code, twice.Body)
	}
}

func FuzzRequest(f *testing.F) {
	s := newSession(f)
	_, body := bare(addressOf(alice))
	partial := fields{"v": 1, "thr": 1, "subsig": []fields{{"pk": alice.Public()}}}
	routes := s.routes.Routes()
	for i, route := range routes {
		seed := map[string]fields{
			"/v1/transaction/sign":     {"transaction": body, "public_key": alice.Public()},
			"/v1/multisig/sign":        {"transaction": body, "public_key": alice.Public(), "partial_multisig": partial},
			"/v1/multisig/signprogram": {"data": []byte{1}, "address": addressOf(alice), "partial_multisig": partial},
		}[route.Path]
		if seed == nil {
			seed = fields{"address": addressOf(alice)}
		}
		f.Add(uint8(i), Must(json.Marshal(seed))(f)[1:])
	}
	f.Fuzz(func(t *testing.T, i uint8, rest []byte) {
		route := routes[int(i)%len(routes)]
		s.TB = t
		s.handle = ask[tokenReply](s, "POST /v1/wallet/init", nil).Token
		defer s.send("POST /v1/wallet/release", "token", s.body("POST /v1/wallet/release", nil))
		request := append(append(bytes.TrimSuffix(s.body(route.Method+" "+route.Path, nil), []byte("}")), ','), rest...)
		if w := s.send(route.Method+" "+route.Path, "token", request); w.Code >= http.StatusInternalServerError || !json.Valid(w.Body.Bytes()) {
			t.Errorf("%v: %d %s", route, w.Code, w.Body)
		}
	})
}
