package web

import (
	"context"
	"crypto/subtle"
	"errors"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/serve/tokens"
)

// Access says who may call a route.
type Access uint8

// The kinds of access, from the narrowest.
const (
	// Admin routes take a token of that scope, and are written to the audit log.
	Admin Access = iota
	// Send routes change the ledger.
	Send
	// User routes only read, and take any token.
	User
	// SignedIn routes take any token or a browser's session, and no other site's scripts may read them.
	SignedIn
	// SameOrigin routes take no token, and browsers keep other sites' scripts from reading them.
	SameOrigin
	// Public routes take no token.
	Public
)

func (a Access) scope() tokens.Scope {
	switch a {
	case Admin:
		return tokens.Admin
	case Send:
		return tokens.Send
	}
	return tokens.Read
}

// Why a request is refused, besides the errors of package tokens. The audit log has them in these words.
var (
	ErrNoToken  = errors.New("no token")
	errScope    = errors.New("wrong scope")
	errOverRate = errors.New("over its rate")
)

// The two tokens that a router is made with.
var (
	fixedToken      = tokens.Fixed(tokens.APIName, tokens.Send)
	fixedAdminToken = tokens.Fixed(tokens.AdminName, tokens.Admin)
)

// admit returns the token that opens a route to a request, or else the refusal.
func (rt *Router) admit(w http.ResponseWriter, r *http.Request, access Access) (*tokens.Token, error) {
	token, err := rt.identify(r, access)
	if err == nil {
		wait := token.Spend()
		if wait == 0 {
			return token, nil
		}
		setRetryAfter(w, wait)
		err = errOverRate
	}
	rt.NoteRefusal(r, token, err)
	return nil, refusalOf(token, err, access)
}

func setRetryAfter(w http.ResponseWriter, wait time.Duration) {
	w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	w.Header().Set("Access-Control-Expose-Headers", "Retry-After")
}

// identify tries each place where a credential can be. If none will do, a token that is known explains best.
func (rt *Router) identify(r *http.Request, access Access) (*tokens.Token, error) {
	token, err := rt.find(r.Header.Get(rt.header), access)
	if err == nil {
		return token, nil
	}
	consider := func(other *tokens.Token, otherErr error) {
		if otherErr == nil || token == nil && !errors.Is(otherErr, ErrNoToken) {
			token, err = other, otherErr
		}
	}
	consider(rt.find(bearer(r), access))
	if err != nil && access == SignedIn && rt.Session != nil {
		consider(rt.Session(r))
	}
	return token, err
}

func (rt *Router) find(given string, access Access) (token *tokens.Token, err error) {
	matches := func(secret string) bool { return subtle.ConstantTimeCompare([]byte(secret), []byte(given)) == 1 }
	switch {
	case given == "":
		return nil, ErrNoToken
	case matches(rt.adminToken):
		token = fixedAdminToken
	case matches(rt.token):
		token = fixedToken
	default:
		token, err = rt.Named.Find(given)
	}
	if err == nil && token.Scope < access.scope() {
		err = errScope
	}
	return token, err
}

func bearer(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return token
	}
	return ""
}

func refusalOf(token *tokens.Token, cause error, access Access) error {
	switch {
	case errors.Is(cause, errScope):
		return Errorf(http.StatusForbidden, "this needs a token with the scope %s, and the token %s has the scope %s",
			access.scope(), token.Name, token.Scope)
	case errors.Is(cause, errOverRate):
		return Errorf(http.StatusTooManyRequests, "the token %s is over its rate of %s; try again",
			token.Name, token.Rate)
	case errors.Is(cause, tokens.ErrUnreadable):
		return Errorf(http.StatusServiceUnavailable,
			"the node cannot read its file of named tokens, so it admits none of them; its log says why")
	case token != nil:
		return Errorf(http.StatusUnauthorized, "Invalid API Token: the token %s is %w", token.Name, cause)
	case access == SignedIn:
		return Errorf(http.StatusUnauthorized, "sign in with a link from `allot explorer`, or give a token")
	}
	return Errorf(http.StatusUnauthorized, "Invalid API Token")
}

// Knows reports whether a request has a token, for a Public route that tells strangers less.
func (rt *Router) Knows(r *http.Request) bool {
	token, err := rt.identify(r, User)
	if err != nil && !errors.Is(err, ErrNoToken) {
		rt.NoteRefusal(r, token, err)
	}
	return err == nil
}

type tokenKey struct{}

// TokenOf returns the token that admitted a request to a route that is audited, or nil if it takes none.
func TokenOf(r *http.Request) *tokens.Token {
	token, _ := r.Context().Value(tokenKey{}).(*tokens.Token)
	return token
}

// whileValid ends a request, such as a long poll or a stream, once its token has expired or is revoked.
func (rt *Router) whileValid(
	token *tokens.Token, access Access, handler HandlerFunc, w http.ResponseWriter, r *http.Request,
) error {
	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	watch := time.AfterFunc(tokens.CheckEvery, func() { watchToken(ctx, token, cancel) })
	defer watch.Stop()
	err := handler(w, r.WithContext(ctx))
	if ctx.Err() == nil || r.Context().Err() != nil {
		return err
	}
	rt.NoteRefusal(r, token, context.Cause(ctx))
	if err == nil || errors.Is(err, ErrCutShort) {
		return err
	}
	return refusalOf(token, context.Cause(ctx), access)
}

func watchToken(ctx context.Context, token *tokens.Token, cancel context.CancelCauseFunc) {
	for ticks := time.Tick(tokens.CheckEvery); ; {
		if _, err := token.Current(); err != nil {
			cancel(err)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}
