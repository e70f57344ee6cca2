package web

import (
	"net/http"
	"time"
)

// maxQueueWait is how long a request waits for its turn at a Gate.
const maxQueueWait = 2 * time.Second

// Gate bounds how many costly requests run at once, and so the memory that they hold.
type Gate struct {
	what  string
	slots chan struct{}
}

// NewGate admits n requests at once. what names them in the refusal.
func NewGate(n int, what string) Gate { return Gate{what, make(chan struct{}, n)} }

// Limit makes a handler wait briefly for its turn, and answer 503 if that does not come.
func (g Gate) Limit(handler HandlerFunc) HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		select {
		case g.slots <- struct{}{}:
		case <-time.After(maxQueueWait):
			return Errorf(http.StatusServiceUnavailable, "the node is busy with its limit of %d %s; try again",
				cap(g.slots), g.what)
		case <-r.Context().Done():
			return ErrStopping
		}
		defer func() { <-g.slots }()
		return handler(w, r)
	}
}
