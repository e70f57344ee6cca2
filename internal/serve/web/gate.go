package web

import (
	"errors"
	"net/http"
	"time"
)

// How long a request waits for its turn at a Gate, and at a patient one.
const (
	maxQueueWait   = 2 * time.Second
	maxPatientWait = 10 * time.Second
)

// Gate bounds how many costly requests run at once, and so the memory that they hold.
// It is left before a reply of WriteJSON or SendMsgpack is sent, so no slow reader holds one of its few places.
type Gate struct {
	what  string
	wait  time.Duration
	slots chan struct{}
}

// NewGate admits n requests at once. what names them in the refusal.
func NewGate(n int, what string) Gate {
	return Gate{what: what, wait: maxQueueWait, slots: make(chan struct{}, n)}
}

// NewPatientGate is NewGate where those ahead may take seconds.
func NewPatientGate(n int, what string) Gate {
	return Gate{what: what, wait: maxPatientWait, slots: make(chan struct{}, n)}
}

// Limit makes a handler wait for its turn, and answer 503 if that does not come.
func (g Gate) Limit(handler HandlerFunc) HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		reply := &heldReply{ResponseWriter: w}
		err := g.run(handler, reply, r)
		switch {
		case errors.Is(err, ErrCutShort):
			return err
		case err != nil && r.Context().Err() != nil: // The handler gave up, through no fault of the request.
			return ErrStopping
		case err != nil || reply.contentType == nil:
			return err
		}
		return deliver(w, reply.contentType, reply.body)
	}
}

func (g Gate) run(handler HandlerFunc, w http.ResponseWriter, r *http.Request) error {
	select {
	case g.slots <- struct{}{}:
	case <-time.After(g.wait):
		return Errorf(http.StatusServiceUnavailable, "the node is busy with its limit of %d %s; try again",
			cap(g.slots), g.what)
	case <-r.Context().Done():
		return ErrStopping
	}
	defer func() { <-g.slots }()
	return handler(w, r)
}

// heldReply is where deliver leaves a reply that is made within a Gate.
type heldReply struct {
	http.ResponseWriter
	contentType []string
	body        []byte
}

func (h *heldReply) Unwrap() http.ResponseWriter { return h.ResponseWriter }
