package algod

import (
	"errors"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxToolRequests is how many requests to simulate, compile or disassemble the node holds at once.
const maxToolRequests = 32

// tool answers a request whose body is read already. It gives up when the request's context ends.
type tool func(w http.ResponseWriter, r *http.Request, body []byte) error

// tools share one turn, so that together they take at most one core from voting and from transactions.
type tools struct {
	requests web.Gate
	turn     web.Gate
}

// forkTurns let simulations pass one that waits for a fork's origin, as it must for what its group does not name.
const forkTurns = 8

func newTools(isFork bool) tools {
	turns := 1
	if isFork {
		turns = forkTurns
	}
	return tools{
		requests: web.NewGate(maxToolRequests, "requests to compile or simulate"),
		turn:     web.NewPatientGate(turns, "running request to compile or simulate"),
	}
}

// inTurn reads a request before it takes the turn, so no slow client holds that.
func (t tools) inTurn(limit int64, what string, run tool) web.HandlerFunc {
	return t.requests.Limit(func(w http.ResponseWriter, r *http.Request) error {
		body, err := readUpTo(w, r, limit, what)
		if err != nil {
			return err
		}
		return t.turn.Limit(func(w http.ResponseWriter, r *http.Request) error { return run(w, r, body) })(w, r)
	})
}

// readUpTo returns a request's body, which is called what if it is too long.
func readUpTo(w http.ResponseWriter, r *http.Request, limit int64, what string) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, web.Errorf(http.StatusRequestEntityTooLarge,
			"the %s is too large: the limit is %d bytes", what, limit)
	} else if err != nil {
		return nil, web.Errorf(http.StatusBadRequest, "reading the request: %w", err)
	}
	return body, nil
}
