package web

import (
	"net/http"

	"golang.org/x/sync/semaphore"
)

// A reply stays in memory until its client has read it. Those over smallReplyBytes share maxUnreadBytes.
const (
	smallReplyBytes = 64 << 10
	maxUnreadBytes  = 256 << 20
)

// unreadBytes is one for all ports, as the memory is.
var unreadBytes = semaphore.NewWeighted(maxUnreadBytes)

var errUnread = Errorf(http.StatusServiceUnavailable,
	"the node is at its limit of %d bytes of replies that clients have not read yet; try again", maxUnreadBytes)

// deliver answers with a 200, or returns why not.
func deliver(w http.ResponseWriter, contentType []string, body []byte) error {
	if held, ok := w.(*heldReply); ok {
		held.contentType, held.body = contentType, body
		return nil
	}
	if len(body) > smallReplyBytes {
		size := min(int64(len(body)), maxUnreadBytes)
		if !unreadBytes.TryAcquire(size) {
			return errUnread
		}
		defer unreadBytes.Release(size)
	}
	send(w, http.StatusOK, contentType, body)
	return nil
}
