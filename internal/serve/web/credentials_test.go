package web_test

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const fixedAdmin = "the-fixed-admin-secret"

// guarded is a router with named tokens and an audit log.
type guarded struct {
	testing.TB
	*web.Router
	file  tokens.File
	audit auditlog.Folder
}

func newGuarded(t testing.TB) guarded {
	dir, log := t.TempDir(), slog.New(slog.DiscardHandler)
	g := guarded{TB: t, Router: web.NewRouter(web.TokenHeader, "the-fixed-secret", fixedAdmin)}
	g.file, g.audit = tokens.File(filepath.Join(dir, "tokens.json")), auditlog.Folder(filepath.Join(dir, "audit"))
	g.Named, g.Audit = tokens.Watch(g.file, log), auditlog.Open(g.audit, log)
	t.Cleanup(g.Audit.Flush)
	return g
}

func (g guarded) must(err error) {
	g.Helper()
	if err != nil {
		g.Fatal(err)
	}
}

func (g guarded) add(terms tokens.Terms) string {
	secret, err := g.file.Add(terms)
	g.must(err)
	time.Sleep(tokens.Delay)
	return secret
}

func (g guarded) revoke(name string) {
	_, err := g.file.Revoke(name)
	g.must(err)
	time.Sleep(tokens.Delay)
}

func (g guarded) expect(path, token string, status int, words string) http.Header {
	g.Helper()
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
	r.Header.Set(web.TokenHeader, token)
	g.ServeHTTP(w, r)
	if w.Code != status || !strings.Contains(w.Body.String(), words) {
		g.Errorf("%s: got %d %s, want %d with %q", path, w.Code, w.Body, status, words)
	}
	return w.Header()
}

func (g guarded) logged() (text string) {
	g.Audit.Flush()
	entries, _, err := g.audit.Read()
	g.must(err)
	for _, e := range entries {
		text += fmt.Sprintf("%s|%s|%s|%s|%s\n", e.Action, e.Token, e.Remote, e.Outcome, e.Detail)
	}
	return text
}

func TestEachScopeIncludesTheNarrowerOnes(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		g := newGuarded(t)
		routes := map[tokens.Scope]web.Access{tokens.Read: web.User, tokens.Send: web.Send, tokens.Admin: web.Admin}
		for scope, access := range routes {
			g.Handle("GET /"+scope.String(), access, answer)
		}
		for held := range routes {
			secret := g.add(tokens.Terms{Name: held.String(), Scope: held})
			for needed := range routes {
				if held >= needed {
					g.expect("/"+needed.String(), secret, http.StatusOK, "true")
				} else {
					g.expect("/"+needed.String(), secret, http.StatusForbidden, "needs a token with the scope "+needed.String())
				}
			}
		}
	})
}

func TestARateSaysHowLongToWait(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		g := newGuarded(t)
		g.Handle("GET /x", web.User, answer)
		secret := g.add(tokens.Terms{Name: "shop", Scope: tokens.Read, Rate: tokens.Rate{Requests: 1, Per: time.Minute}})
		g.expect("/x", secret, http.StatusOK, "")
		time.Sleep(1500 * time.Millisecond)
		if wait := g.expect("/x", secret, http.StatusTooManyRequests, "1/m").Get("Retry-After"); wait != "59" {
			t.Error("Retry-After:", wait)
		}
		time.Sleep(59 * time.Second)
		g.expect("/x", secret, http.StatusOK, "")
	})
}

func TestAWaitEndsWithItsToken(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		g, waiting := newGuarded(t), make(chan struct{}, 2)
		g.Handle("GET /wait", web.User, func(_ http.ResponseWriter, r *http.Request) error {
			waiting <- struct{}{}
			defer func() { <-waiting }()
			<-r.Context().Done()
			return web.ErrStopping
		})
		go g.expect("/wait", g.add(tokens.Terms{Name: "feed", Scope: tokens.Read}), http.StatusUnauthorized, "revoked")
		brief := g.add(tokens.Terms{Name: "brief", Scope: tokens.Read, Expires: time.Now().Add(time.Minute)})
		go g.expect("/wait", brief, http.StatusUnauthorized, "expired")
		time.Sleep(time.Second)
		before := len(waiting)
		g.revoke("feed")
		afterRevoking := len(waiting)
		time.Sleep(time.Minute)
		if before != 2 || afterRevoking != 1 || len(waiting) != 0 {
			t.Errorf("%d waited, then %d, then %d", before, afterRevoking, len(waiting))
		}
	})
}

func TestARevokedTokenLosesItsFastPath(t *testing.T) {
	g := newGuarded(t)
	g.Handle("POST /pay", web.Send, func(w http.ResponseWriter, r *http.Request) error {
		_, err := io.Copy(io.Discard, r.Body)
		web.SendJSON(w, fmt.Appendf(nil, "%T", w))
		web.OfferFastPath(w, r)
		return err
	})
	secret := g.add(tokens.Terms{Name: "shop", Scope: tokens.Send})
	port, err := web.LocalPort{Address: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)}.Serve(g)
	g.must(err)
	defer port.Close()
	conn, err := net.Dial("tcp", strings.TrimPrefix(port.URL(), "http://"))
	g.must(err)
	defer conn.Close()
	replies := bufio.NewReader(conn)
	pay := func() string {
		fmt.Fprintf(conn, "POST /pay HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: 1\r\n\r\nx", secret)
		reply, err := http.ReadResponse(replies, nil)
		g.must(err)
		defer reply.Body.Close()
		body, err := io.ReadAll(reply.Body)
		g.must(err)
		return string(body)
	}
	for range 10 {
		pay()
	}
	if got := pay(); !strings.Contains(got, "fastPath") {
		t.Fatal("not on a fast path:", got)
	}
	g.revoke("shop")
	if got := pay(); !strings.Contains(got, "revoked") {
		t.Error("once revoked:", got)
	}
}

func TestTheAuditLogNamesTokensAndQuotesNoSecret(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		g := newGuarded(t)
		g.Handle("GET /steer/{round}?by", web.Admin, func(w http.ResponseWriter, r *http.Request) error {
			if _, err := web.PathRound(r); err != nil {
				return err
			}
			return answer(w, r)
		})
		ops, shop := g.add(tokens.Terms{Name: "ops", Scope: tokens.Admin}), g.add(tokens.Terms{Name: "shop", Scope: tokens.Send})
		for _, c := range []struct {
			path, token string
			status      int
		}{
			{"/steer/1?by=2", ops, 200}, {"/steer/" + ops, fixedAdmin, 400}, {"/steer/1?token=" + ops, ops, 400},
			{"/steer/" + ops, "", 401}, {"/steer/1", ops + "0", 401}, {"/steer/1", shop, 403},
		} {
			g.expect(c.path, c.token, c.status, "")
			time.Sleep(time.Second)
		}
		g.revoke("ops")
		g.expect("/steer/1", ops, http.StatusUnauthorized, "revoked")
		const want = `admin|ops|192.0.2.1|ok|GET /steer/1?by=2
admin|admin.token|192.0.2.1|failed with status 400|GET /steer/{round}
admin|ops|192.0.2.1|failed with status 400|GET /steer/{round}
refused||192.0.2.1|no token|GET /steer/{round}
refused||192.0.2.1|unknown token|GET /steer/{round}
refused|shop|192.0.2.1|wrong scope|GET /steer/{round}
refused|ops|192.0.2.1|revoked|GET /steer/{round}
`
		if got := g.logged(); got != want {
			t.Errorf("the log has\n%s", got)
		}
	})
}

func TestWhatCannotBeLoggedIsNotDone(t *testing.T) {
	g, done := newGuarded(t), 0
	g.Handle("GET /steer", web.Admin, func(w http.ResponseWriter, r *http.Request) error {
		done++
		return answer(w, r)
	})
	g.Handle("GET /read", web.User, answer)
	g.must(os.WriteFile(string(g.audit), nil, 0o600))
	g.expect("/steer", fixedAdmin, http.StatusInternalServerError, "audit log")
	g.expect("/read", fixedAdmin, http.StatusOK, "")
	if done != 0 || g.Audit.Err() == nil {
		t.Errorf("done %d times, with the error %v", done, g.Audit.Err())
	}
	g.must(os.Remove(string(g.audit)))
	g.expect("/steer", fixedAdmin, http.StatusOK, "")
	g.must(g.Audit.Err())
}

func TestAReaderCannotFloodTheLogWithExports(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		g := newGuarded(t)
		g.HandleAudited(auditlog.Export, "GET /file", web.User, answer)
		reader := g.add(tokens.Terms{Name: "reader", Scope: tokens.Read})
		for range 200 {
			g.expect("/file", reader, http.StatusOK, "")
		}
		g.expect("/file", reader, http.StatusTooManyRequests, "200 times")
		g.expect("/file", "the-fixed-secret", http.StatusOK, "")
	})
}

type discarded struct {
	http.ResponseWriter
	header http.Header
}

func (d discarded) Header() http.Header { return d.header }

// BenchmarkAdmit is what a router adds to each request.
func BenchmarkAdmit(b *testing.B) {
	g := newGuarded(b)
	nothing := func(http.ResponseWriter, *http.Request) error { return nil }
	g.Handle("GET /send", web.Send, nothing)
	g.Handle("GET /read", web.User, nothing)
	named := g.add(tokens.Terms{Name: "shop", Scope: tokens.Send, Rate: tokens.Rate{Requests: 1e9, Per: time.Second}})
	for name, token := range map[string]string{"fixed": "the-fixed-secret", "named": named} {
		for _, path := range []string{"/send", "/read"} {
			b.Run(name+path, func(b *testing.B) {
				w, r := discarded{header: http.Header{}}, httptest.NewRequest(http.MethodGet, path, nil)
				r.Header.Set(web.TokenHeader, token)
				for b.Loop() {
					g.ServeHTTP(w, r)
				}
			})
		}
	}
}
