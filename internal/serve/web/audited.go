package web

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
)

// ErrCutShort is what a handler returns if it fails after its reply has begun. The client is told nothing more.
var ErrCutShort = errors.New("cut short")

var errNotLogged = Errorf(http.StatusInternalServerError,
	"the node cannot write its audit log, so it refuses what must be recorded there; its own log says why")

// What a token that is no admin's may add to the audit log. It then takes days to push an entry out.
const (
	recordsAtOnce = 200
	recordEvery   = 10 * time.Second
)

// allowances hold that rate for each token, by its name.
type allowances struct {
	mu  sync.Mutex
	all map[string]*rate.Limiter
}

func (a *allowances) allow(name string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.all == nil {
		a.all = map[string]*rate.Limiter{}
	}
	if a.all[name] == nil {
		a.all[name] = rate.NewLimiter(rate.Every(recordEvery), recordsAtOnce)
	}
	return a.all[name].Allow()
}

// entryOf has the route's pattern and not the request's URL, in which a client may have put a secret.
func entryOf(action auditlog.Action, r *http.Request, token *tokens.Token) auditlog.Entry {
	e := auditlog.Entry{Action: action, Detail: r.Pattern}
	e.Remote, _, _ = net.SplitHostPort(r.RemoteAddr)
	if token != nil {
		e.Token = token.Name
	}
	return e
}

// NoteRefusal records a credential that was refused. token is nil unless it is known, and cause holds no client's text.
func (rt *Router) NoteRefusal(r *http.Request, token *tokens.Token, cause error) {
	e := entryOf(auditlog.Refused, r, token)
	e.Outcome = cause.Error()
	rt.Audit.Note(e)
}

// Record writes down what a token is about to do, for a handler that finds the token itself.
func (rt *Router) Record(action auditlog.Action, r *http.Request, token *tokens.Token) error {
	e := entryOf(action, r, token)
	e.Outcome = auditlog.OK
	if rt.Audit.Add(auditlog.Readers, e) != nil {
		return errNotLogged
	}
	return nil
}

// audited runs a handler only once the log has it, and then adds the outcome.
func (rt *Router) audited(action auditlog.Action, access Access, handler HandlerFunc) HandlerFunc {
	part := auditlog.Readers
	if access == Admin {
		part = auditlog.Operators
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		e := entryOf(action, r, TokenOf(r))
		if e.Token == "" { // The route is public, so anybody could fill the log.
			err := handler(w, r)
			e.Outcome, e.Detail = describe(r, err)
			rt.Audit.Note(e)
			return err
		}
		if TokenOf(r).Scope < tokens.Admin && !rt.recording.allow(e.Token) {
			rt.NoteRefusal(r, TokenOf(r), errOverRate)
			setRetryAfter(w, recordEvery)
			return Errorf(http.StatusTooManyRequests, "a token may download or sign in %d times at once, and then "+
				"once in %s; try again", recordsAtOnce, recordEvery)
		}
		end, err := rt.Audit.Begin(part, e)
		if err != nil {
			return errNotLogged
		}
		err = handler(w, r)
		end(describe(r, err))
		return err
	}
}

// describe quotes a URL only once the handler has accepted all of it. An error's text may quote anything.
func describe(r *http.Request, err error) (outcome, detail string) {
	switch {
	case err == nil:
		return auditlog.OK, r.Method + " " + r.URL.RequestURI()
	case errors.Is(err, ErrCutShort):
		return ErrCutShort.Error(), r.Pattern
	}
	return fmt.Sprintf("failed with status %d", StatusOf(err)), r.Pattern
}
