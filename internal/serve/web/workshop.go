package web

import (
	"net/http"
	"time"
)

// maxWorkshopWait is how long a request waits for a place in a Workshop.
const maxWorkshopWait = 10 * time.Second

// Workshop bounds how many replies are being made at once, where making one takes much time or memory.
// Unlike a Gate, it is left before the reply is sent, so no slow client holds one of its few places.
type Workshop struct {
	what   string
	places chan struct{}
}

// NewWorkshop makes n replies at once. what names them in the refusal.
func NewWorkshop(n int, what string) Workshop {
	return Workshop{what: what, places: make(chan struct{}, n)}
}

// Make runs a handler, which answers with WriteJSON or SendMsgpack, once it has a place.
func (s Workshop) Make(handler HandlerFunc) HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		reply := &heldReply{ResponseWriter: w}
		err := s.run(handler, reply, r)
		if r.Context().Err() != nil {
			return ErrStopping
		}
		if err != nil {
			return err
		}
		return deliver(w, reply.contentType, reply.body)
	}
}

func (s Workshop) run(handler HandlerFunc, w http.ResponseWriter, r *http.Request) error {
	select {
	case s.places <- struct{}{}:
	case <-time.After(maxWorkshopWait):
		return Errorf(http.StatusServiceUnavailable, "the node is busy with other %s; try again", s.what)
	case <-r.Context().Done():
		return ErrStopping
	}
	defer func() { <-s.places }()
	return handler(w, r)
}

// heldReply is where deliver leaves a reply that is made in a Workshop.
type heldReply struct {
	http.ResponseWriter
	contentType []string
	body        []byte
}
