package transit

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

const token = "hvs.secret"

// serve stands in for what a real Vault does not do. test/signers has the real one.
func serve(t *testing.T, handler http.HandlerFunc) {
	for _, assignment := range os.Environ() {
		if name, _, _ := strings.Cut(assignment, "="); strings.HasPrefix(name, "VAULT_") {
			t.Setenv(name, "")
		}
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	t.Setenv("VAULT_ADDR", server.URL)
	t.Setenv("VAULT_TOKEN", token)
}

func sign(t *testing.T) error {
	k, err := Open(Key{"team/transit", "alice", 2})
	if err != nil {
		return err
	}
	defer k.Close()
	_, err = k.Sign(t.Context(), [][]byte{{1}})
	return err
}

func signedBy(version int) string {
	return fmt.Sprintf(`{"data":{"batch_results":[{"signature":"vault:v%d:%s"}]}}`,
		version, base64.StdEncoding.EncodeToString(make([]byte, 64)))
}

func TestABusyVaultIsAskedAgainInItsNamespace(t *testing.T) {
	var asked []string
	serve(t, func(w http.ResponseWriter, r *http.Request) {
		asked = append(asked, r.Header.Get("X-Vault-Namespace")+r.URL.Path)
		if len(asked) == 1 {
			w.WriteHeader(http.StatusTooManyRequests)
		}
		fmt.Fprint(w, signedBy(2))
	})
	t.Setenv("VAULT_NAMESPACE", "bank")
	if err := sign(t); err != nil || len(asked) != 2 || asked[1] != "bank/v1/team/transit/sign/alice" {
		t.Errorf("%v, %v", asked, err)
	}
}

func TestTheTokenFollowsNoRedirect(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("followed") }))
	defer other.Close()
	serve(t, http.RedirectHandler(other.URL, http.StatusTemporaryRedirect).ServeHTTP)
	if err := sign(t); err == nil || !strings.Contains(err.Error(), "it redirects") {
		t.Error(err)
	}
}

func TestBadAnswersAreNamedWithoutTheToken(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{400, `{"errors":["bad header ` + token + `\u001b[2J"]}`, `bad header (the token)\x1b[2J`},
		{500, "<html>" + token, "HTTP status 500"},
		{200, "<html>", "not that of a transit engine"},
		{200, signedBy(3), "no signature by version 2"},
		{200, strings.Repeat(" ", MaxAnswerBytes+1), "is over"},
	} {
		serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		if err := sign(t); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), token) {
			t.Errorf("%s: %v", c.want, err)
		}
	}
}

func TestBadVariablesAreRefusedBeforeAnyRequest(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"VAULT_ADDR", "", "is not set"},
		{"VAULT_ADDR", "user:" + token + "@127.0.0.1", "not an address"},
		{"VAULT_TOKEN", token + "\nmore", "one word"},
		{"VAULT_SKIP_VERIFY", "true", "would give the token to any server"},
		{"VAULT_CACERT", "transit.go", "no certificate"},
		{"VAULT_CAPATH", ".", "no certificate"},
		{"VAULT_CLIENT_CERT", "transit.go", "VAULT_CLIENT_KEY"},
		{"VAULT_CLIENT_TIMEOUT", "soon", "not a time"},
	} {
		serve(t, func(http.ResponseWriter, *http.Request) { t.Errorf("%s: a request was made", c.name) })
		t.Setenv(c.name, c.value)
		if err := sign(t); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), token) {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}

func TestAPathReachesOnlyAKey(t *testing.T) {
	for path, want := range map[string]string{
		"alice": "transit/keys/alice", "a/b/alice": "a/b/keys/alice", "transit/keys/alice": "transit/keys/alice",
		"../sys/x": "", "a/..": "", "a?b": "", "a/": "", "/a": "", "a b": "", strings.Repeat("a", 300): "",
	} {
		if key, err := ParsePath(path); (err != nil) != (want == "") || err == nil && key.String() != want {
			t.Errorf("%q: %s, %v", path, key, err)
		}
	}
}
