package operate

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func (s site) get(c *http.Client, node, path, token string) (int, string) {
	s.Helper()
	request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, strings.TrimSpace(s.read(node+"/api.url"))+path, nil)
	s.check(err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(s.read(node+"/"+token)))
	}
	reply, err := c.Do(request)
	s.check(err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	s.check(err)
	return reply.StatusCode, string(body)
}

// certify gives a node a certificate for a name other than its address, and returns a client that trusts it.
func (s site) certify(node string, also ...net.IP) *http.Client {
	public, private, err := ed25519.GenerateKey(nil)
	s.check(err)
	template := &x509.Certificate{DNSNames: []string{"node.example"}, NotAfter: time.Now().Add(time.Hour), IPAddresses: also}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	s.check(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	s.check(err)
	chain, roots := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), x509.NewCertPool()
	s.write(node+"/cert.pem", string(chain))
	s.write(node+"/key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	roots.AppendCertsFromPEM(chain)
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: "node.example"}}}
}

func TestANodeServesOverTLSWithMetricsAndJSONLogs(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	c := s.secure("a")
	a := s.start("a", "--log.format json")
	s.awaitReady("a")
	for _, want := range []struct {
		path, token string
		status      int
		text        string
	}{
		{"/ready", "", 200, ""},
		{"/metrics", "", 401, ""},
		{"/metrics", "api.token", 200, "\nallot_ready 1\n"},
		{"/metrics", "api.token", 200, `,name="a"} 0`},
		{"/allot/v1/duties", "api.token", 403, "scope admin"},
		{"/allot/v1/duties", "admin.token", 200, `"weight":4000`},
		{"/allot/v1/duties?rounds=10001", "admin.token", 400, "1 to 10000"},
	} {
		if status, body := s.get(c, "a", want.path, want.token); status != want.status || !strings.Contains(body, want.text) {
			t.Errorf("%+v: got %d %.2000s", want, status, body)
		}
	}
	s.run("init --dir @other --genesis @a/genesis.json")
	s.secure("other")
	s.write("other/api.url", s.read("a/api.url"))
	s.refused("not the one in the node's settings", "status --dir @other")
	a.stop()
	for line := range strings.Lines(a.log.String()) {
		decode[struct{ Level, Msg string }](s, line)
	}
}

func TestANodeThatOnlyReplaysIsNeverReady(t *testing.T) {
	s := newSite(t)
	s.found("", "voter")
	s.join("archive", "voter")
	voter := s.start("voter")
	archive := s.start("archive")
	s.awaitReady("archive")
	last := s.awaitRounds("archive", 5).Final
	voter.stop()

	// Its only peer has blocks that are a second old, and nobody is making more.
	s.run("init --dir @late --genesis @voter/genesis.json --peer %s/p2p/%s --host %s --api.listen 127.0.0.1:0",
		s.status("archive").Listening[0], s.status("archive").PeerID, paytest.FreeHost(s.T))
	s.start("late")
	s.await("late", "to replay", func(status health.Status) bool {
		if code, _ := s.get(http.DefaultClient, "late", "/ready", ""); code == http.StatusOK {
			t.Fatalf("it is ready at round %d", status.Final)
		}
		return status.Final >= last
	})
	archive.stop()
}
