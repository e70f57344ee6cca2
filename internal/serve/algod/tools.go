package algod

import (
	"errors"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// Limits on the requests to simulate, compile and disassemble, all together.
const (
	maxToolRequests = 32
	maxTurnWait     = 10 * time.Second
	// A reply over smallReplyBytes counts against maxUnreadBytes until its client has read it.
	smallReplyBytes = 1 << 20
	maxUnreadBytes  = 96 << 20
)

// tool answers a request whose body is read already. It gives up when the request's context ends.
type tool func(w http.ResponseWriter, r *http.Request, body []byte) error

// tools share one turn, so that together they take at most one core from voting and from transactions.
type tools struct {
	requests web.Gate
	turn     chan struct{}
	unread   *semaphore.Weighted
}

func newTools() *tools {
	return &tools{
		requests: web.NewGate(maxToolRequests, "requests to compile or simulate"),
		turn:     make(chan struct{}, 1),
		unread:   semaphore.NewWeighted(maxUnreadBytes),
	}
}

// inTurn reads a request before it takes the turn, and sends the reply after, so no slow client holds the turn.
func (t *tools) inTurn(limit int64, what string, run tool) web.HandlerFunc {
	return t.requests.Limit(func(w http.ResponseWriter, r *http.Request) error {
		body, err := readUpTo(w, r, limit, what)
		if err != nil {
			return err
		}
		reply := &heldReply{ResponseWriter: w}
		err = t.take(r, func() error { return run(reply, r, body) })
		if err != nil {
			return err
		}
		if size := int64(len(reply.body)); size > smallReplyBytes {
			if !t.unread.TryAcquire(size) {
				return web.Errorf(http.StatusServiceUnavailable,
					"the node is at its limit of %d bytes of large replies that are still unread; try again",
					maxUnreadBytes)
			}
			defer t.unread.Release(size)
		}
		_, _ = w.Write(reply.body) // A client that has gone needs no error.
		return nil
	})
}

func (t *tools) take(r *http.Request, work func() error) error {
	select {
	case t.turn <- struct{}{}:
	case <-time.After(maxTurnWait):
		return web.Errorf(http.StatusServiceUnavailable,
			"the node is busy with other requests to compile or simulate; try again")
	case <-r.Context().Done():
		return web.ErrStopping
	}
	defer func() { <-t.turn }()
	err := work()
	if r.Context().Err() != nil {
		return web.ErrStopping
	}
	return err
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

// heldReply keeps a 200 back, all but its headers.
type heldReply struct {
	http.ResponseWriter
	body []byte
}

func (*heldReply) WriteHeader(int) {}

func (h *heldReply) Write(b []byte) (int, error) {
	h.body = append(h.body, b...)
	return len(b), nil
}
