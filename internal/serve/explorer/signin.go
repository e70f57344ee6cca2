package explorer

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// LinksPath is where a token gets a link that signs a browser in.
const LinksPath = "/allot/v1/explorer/links"

// How long a link and a session last.
const (
	linkLife    = 10 * time.Minute
	sessionLife = 12 * time.Hour
)

const maxCodeBytes = 128

// Link signs one browser in, once.
type Link struct {
	// Path follows the node's address. Its secret is in the fragment, which browsers send to no server or proxy.
	Path string `json:"path"`
	// Token is the name of the token with which the session ends.
	Token   string    `json:"token"`
	Expires time.Time `json:"expires"`
}

// Why a browser is refused, in the audit log's words.
var (
	errUnknownLink    = errors.New("unknown sign-in link")
	errUnknownSession = errors.New("unknown session")
)

// door signs browsers in and out.
type door struct {
	router          *web.Router
	links, sessions *tokens.Passes
}

func newDoor(router *web.Router) *door {
	d := &door{router: router, links: tokens.NewPasses(linkLife), sessions: tokens.NewPasses(sessionLife)}
	router.Session = d.session
	router.HandleAudited(auditlog.Link, "POST "+LinksPath+"?as", web.User, web.NoBody(d.newLink))
	router.Handle("POST "+Path+"data/session", web.SameOrigin, fromOwnPages(d.signIn))
	router.Handle("DELETE "+Path+"data/session", web.SameOrigin, fromOwnPages(web.NoBody(d.signOut)))
	return d
}

func fromOwnPages(handler web.HandlerFunc) web.HandlerFunc {
	var protection http.CrossOriginProtection
	return func(w http.ResponseWriter, r *http.Request) error {
		if protection.Check(r) != nil {
			return web.Errorf(http.StatusForbidden, "only the explorer's own pages may send this; "+
				"a proxy in front of it must pass the Host header on")
		}
		return handler(w, r)
	}
}

func (d *door) newLink(w http.ResponseWriter, r *http.Request) error {
	token := web.TokenOf(r)
	if name := r.URL.Query().Get("as"); name != "" && name != token.Name {
		if token.Scope < tokens.Admin {
			return web.Errorf(http.StatusForbidden, "a link as another token needs a token with the scope admin")
		}
		if token = d.router.Named.Called(name); token == nil {
			return web.BadParameter("as", errors.New("no named token in force is called that"))
		}
	}
	w.Header().Set("Cache-Control", "no-store")
	return web.WriteJSON(w, Link{
		Path:    Path + "#sign-in=" + d.links.Issue(token),
		Token:   token.Name,
		Expires: time.Now().Add(linkLife).UTC().Truncate(time.Second),
	})
}

func (d *door) signIn(w http.ResponseWriter, r *http.Request) error {
	code, err := io.ReadAll(io.LimitReader(r.Body, maxCodeBytes))
	if err != nil {
		return web.Errorf(http.StatusBadRequest, "reading the request: %w", err)
	}
	token, err := d.links.Take(string(code))
	if errors.Is(err, tokens.ErrUnknown) {
		err = errUnknownLink
	}
	if err != nil {
		d.router.NoteRefusal(r, token, err)
		return web.Errorf(http.StatusUnauthorized, "this link has been used, is over %.0f minutes old, "+
			"or is of a token that has ended", linkLife.Minutes())
	}
	if err := d.router.Record(auditlog.SignIn, r, token); err != nil {
		return err
	}
	setCookie(w, r, d.sessions.Issue(token), int(sessionLife.Seconds()))
	return web.WriteJSON(w, struct{}{})
}

func (d *door) signOut(w http.ResponseWriter, r *http.Request) error {
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		if token, err := d.sessions.Take(cookie.Value); err == nil {
			_ = d.router.Record(auditlog.SignOut, r, token) // Nothing may keep a session from ending.
		}
	}
	setCookie(w, r, "", -1)
	return web.WriteJSON(w, struct{}{})
}

func (d *door) session(r *http.Request) (*tokens.Token, error) {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return nil, web.ErrNoToken
	}
	token, err := d.sessions.Find(cookie.Value)
	if errors.Is(err, tokens.ErrUnknown) {
		return nil, errUnknownSession
	}
	return token, err
}

// cookieName tells the nodes on one host apart, since a cookie knows no port.
func cookieName(r *http.Request) string {
	host := sha256.Sum256([]byte(r.Host))
	return fmt.Sprintf("allot-explorer-%x", host[:4])
}

// setCookie names no path. The browser then sends it only beside the route that set it, under any proxy's prefix.
func setCookie(w http.ResponseWriter, r *http.Request, secret string, seconds int) {
	w.Header().Set("Cache-Control", "no-store")
	http.SetCookie(w, &http.Cookie{
		Name:     cookieName(r),
		Value:    secret,
		MaxAge:   seconds,
		HttpOnly: true,
		SameSite: http.SameSiteStrictMode,
		// The origin tells of TLS that ends at a proxy.
		Secure: r.TLS != nil || strings.HasPrefix(r.Header.Get("Origin"), "https://"),
	})
}
