package devmode

import (
	"context"
	"net/http"
)

// ServeYielding passes a request to the routes of a chain, whose context ends when it is about to close. A read
// that waits, as for a block, then gives way without an answer. It reports whether this one did.
func ServeYielding(chain context.Context, routes http.Handler, w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodGet {
		routes.ServeHTTP(w, r)
		return false
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(chain, cancel)()
	reply := &yielding{ResponseWriter: w, closing: chain}
	routes.ServeHTTP(reply, r.WithContext(ctx))
	if reply.yielded {
		clear(w.Header())
	}
	return reply.yielded
}

// yielding drops a failure that comes once the chain is about to close.
type yielding struct {
	http.ResponseWriter
	closing context.Context
	yielded bool
}

func (y *yielding) WriteHeader(status int) {
	y.yielded = status >= http.StatusInternalServerError && y.closing.Err() != nil
	if !y.yielded {
		y.ResponseWriter.WriteHeader(status)
	}
}

func (y *yielding) Write(b []byte) (int, error) {
	if y.yielded {
		return len(b), nil
	}
	return y.ResponseWriter.Write(b)
}

func (y *yielding) Unwrap() http.ResponseWriter { return y.ResponseWriter }
