package explorer

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// private is a firm's explorer that needs a sign-in, with a token called auditor.
type private struct {
	*testing.T
	router  *web.Router
	file    tokens.File
	audit   auditlog.Folder
	auditor string
}

func newPrivate(t *testing.T, f *firm) private {
	dir, log := t.TempDir(), slog.New(slog.DiscardHandler)
	p := private{T: t, router: web.NewRouter(web.TokenHeader, apitest.Token, apitest.AdminToken)}
	p.file, p.audit = tokens.File(filepath.Join(dir, "tokens.json")), auditlog.Folder(filepath.Join(dir, "audit"))
	var err error
	if p.auditor, err = p.file.Add(tokens.Terms{Name: "auditor", Scope: tokens.Read}); err != nil {
		t.Fatal(err)
	}
	p.router.Named, p.router.Audit = tokens.Watch(p.file, log), auditlog.Open(p.audit, log)
	t.Cleanup(p.router.Audit.Flush)
	c := f.config(f.index, false)
	c.Public = false
	Register(p.router, c)
	p.router.Handle("GET /v2/status", web.User, web.Document(func() []byte { return []byte("{}") }))
	return p
}

// ask takes headers as names and values in turn.
func (p private) ask(method, url, body string, status int, headers ...string) *httptest.ResponseRecorder {
	p.Helper()
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, url, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	p.router.ServeHTTP(w, r)
	if w.Code != status {
		p.Fatalf("%s %s: got %d %.200s, want %d", method, url, w.Code, w.Body, status)
	}
	return w
}

func (p private) link(token, query string) string {
	p.Helper()
	var link Link
	reply := p.ask(http.MethodPost, LinksPath+query, "", http.StatusOK, web.TokenHeader, token)
	if err := json.Unmarshal(reply.Body.Bytes(), &link); err != nil {
		p.Fatal(err)
	}
	return link.Path
}

func (p private) use(host, link string, status int, headers ...string) *http.Cookie {
	p.Helper()
	_, code, _ := strings.Cut(link, "#sign-in=")
	set := p.ask(http.MethodPost, host+Path+"data/session", code, status, headers...).Header().Get("Set-Cookie")
	cookie, _ := http.ParseSetCookie(set)
	return cookie
}

func (p private) revoke() {
	if _, err := p.file.Revoke("auditor"); err != nil {
		p.Fatal(err)
	}
	time.Sleep(tokens.Delay)
}

func TestASessionOnlyReadsTheExplorerAndEndsWithItsToken(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		p := newPrivate(t, newFirm(t))
		link := p.link(apitest.AdminToken, "?as=auditor")
		p.use("", link, http.StatusForbidden, "Sec-Fetch-Site", "cross-site")
		cookie := p.use("", link, http.StatusOK)
		if !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || cookie.Secure {
			t.Errorf("the cookie is %s", cookie)
		}
		p.use("", link, http.StatusUnauthorized)
		with := func(method, path string, status int) {
			t.Helper()
			w := p.ask(method, path, "", status, "Cookie", cookie.Name+"="+cookie.Value)
			if status == http.StatusOK && w.Header().Get("Access-Control-Allow-Origin") != "" {
				t.Errorf("other sites may read %s", path)
			}
		}
		statement := Path + "data/statement/" + alice.Address.String()
		with(http.MethodGet, statement, http.StatusOK)
		with(http.MethodGet, "/v2/status", http.StatusUnauthorized)
		with(http.MethodPost, LinksPath, http.StatusUnauthorized)
		p.ask(http.MethodGet, "/v2/status", "", http.StatusUnauthorized, web.TokenHeader, cookie.Value)
		unused := p.link(p.auditor, "")
		p.revoke()
		with(http.MethodGet, statement, http.StatusUnauthorized)
		p.use("", unused, http.StatusUnauthorized)

		entries, _, err := p.audit.Read()
		logged := fmt.Sprint(entries)
		for _, want := range []string{"sign-in-link admin.token", "sign-in auditor", "export auditor", statement, "revoked"} {
			if !strings.Contains(logged, want) {
				t.Errorf("the log lacks %q: %s (%v)", want, logged, err)
			}
		}
		if strings.Contains(logged, cookie.Value) || strings.Contains(logged, link[len(link)-16:]) {
			t.Error("the log has a secret:", logged)
		}
	})
}

func TestLinksAndSessionsEnd(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		p := newPrivate(t, newFirm(t))
		p.ask(http.MethodPost, LinksPath+"?as=admin.token", "", http.StatusForbidden, web.TokenHeader, p.auditor)
		p.ask(http.MethodPost, LinksPath+"?as=nobody", "", http.StatusBadRequest, web.TokenHeader, apitest.AdminToken)
		direct := p.use("https://example.com", p.link(p.auditor, ""), http.StatusOK)
		proxied := p.use("", p.link(p.auditor, ""), http.StatusOK, "Origin", "https://example.com")
		if !direct.Secure || !proxied.Secure {
			t.Errorf("under TLS the cookies are %s and %s", direct, proxied)
		}
		stale := p.link(p.auditor, "")
		time.Sleep(linkLife)
		p.use("", stale, http.StatusUnauthorized)
		read := func(c *http.Cookie, status int) {
			t.Helper()
			p.ask(http.MethodGet, Path+"data/health", "", status, "Cookie", c.Name+"="+c.Value)
		}
		p.ask(http.MethodDelete, Path+"data/session", "", http.StatusOK, "Cookie", direct.Name+"="+direct.Value)
		read(direct, http.StatusUnauthorized)
		read(proxied, http.StatusOK)
		time.Sleep(sessionLife)
		read(proxied, http.StatusUnauthorized)
	})
}

func testSigningIn(b browser) {
	p := newPrivate(b.T, newFirm(b.T))
	server := httptest.NewServer(http.StripPrefix("/behind/a/proxy", p.router))
	defer server.Close()
	address := server.URL + "/behind/a/proxy"
	const closed, open = "This explorer is private", "Latest transactions"
	paste := func(link string) { b.until(fmt.Sprintf("(location.href = %q)", address+link)) }

	b.do(chromedp.Navigate(address + "/"))
	b.shows(closed)
	b.until("!" + showing("Sign out"))
	link := p.link(p.auditor, "")
	paste(link)
	b.shows(open, "Sign out")
	b.do(chromedp.EmulateViewport(320, 800))
	b.until("document.documentElement.scrollWidth <= 320")
	b.do(chromedp.EmulateViewport(1200, 800))
	b.until("location.hash === '#/' && document.cookie === ''")
	b.until("(document.getElementById('sign-out').click(), true)")
	b.shows(closed)
	paste(link)
	b.shows("This link has been used")

	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(address+p.link(p.auditor, "")))
	b.shows(open)
	// A reader with a contract's file asks for pages in another way, which the session must open too.
	b.until(`(sessionStorage.setItem('contracts', '{"1": {"methods": []}}'), true)`)
	b.do(chromedp.Reload())
	b.shows(open)
	b.until("performance.getEntriesByType('resource').some((r) => r.name.endsWith('/data/with-files'))")
	b.until("(document.getElementById('pause').click(), true)")
	p.revoke()
	b.shows(closed)
	b.until("!" + showing(open))
}
