package web

import (
	"container/list"
	"net/http"
	"slices"
	"sync"
	"time"
)

// A reply stays in memory until its client has read it. Those over smallReplyBytes share maxUnreadBytes.
const (
	smallReplyBytes = 64 << 10
	maxUnreadBytes  = 256 << 20
	// stalledAfter is how long a reply must have stood still before another may take its room.
	stalledAfter = time.Second
)

// undelivered is one for all ports, as the memory is.
var undelivered unreadReplies

var errUnread = Errorf(http.StatusServiceUnavailable,
	"the node is at its limit of %d bytes of replies that clients have not read yet; try again", maxUnreadBytes)

// deliver answers with a 200, or returns why not.
func deliver(w http.ResponseWriter, contentType []string, body []byte) error {
	if held, ok := w.(*heldReply); ok {
		held.contentType, held.body = contentType, body
		return nil
	}
	if len(body) <= smallReplyBytes {
		send(w, http.StatusOK, contentType, body)
		return nil
	}
	reply := &unreadReply{size: min(len(body), maxUnreadBytes), control: http.NewResponseController(w)}
	if !undelivered.admit(reply) {
		return errUnread
	}
	defer undelivered.remove(reply)
	begin(w, http.StatusOK, contentType, len(body))
	for piece := range slices.Chunk(body, smallReplyBytes) {
		_, err := w.Write(piece)
		if err != nil {
			break // The client has gone, or was cut off.
		}
		undelivered.advance(reply)
	}
	return nil
}

// unreadReplies keeps their bytes under the limit. A new reply takes the room of those that have stood still
// longest, so clients who do not read cannot lock others out.
type unreadReplies struct {
	mu      sync.Mutex
	bytes   int
	byMoved list.List
}

type unreadReply struct {
	size    int
	control *http.ResponseController
	moved   time.Time
	place   *list.Element // Nil once it is removed.
}

func (u *unreadReplies) admit(reply *unreadReply) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	for u.bytes+reply.size > maxUnreadBytes {
		stillest := u.byMoved.Front().Value.(*unreadReply)
		if time.Since(stillest.moved) < stalledAfter {
			return false
		}
		_ = stillest.control.SetWriteDeadline(time.Now()) // It fails only for a connection that is closed.
		u.removeLocked(stillest)
	}
	u.bytes += reply.size
	reply.moved, reply.place = time.Now(), u.byMoved.PushBack(reply)
	return true
}

func (u *unreadReplies) advance(reply *unreadReply) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if reply.place != nil {
		reply.moved = time.Now()
		u.byMoved.MoveToBack(reply.place)
	}
}

func (u *unreadReplies) remove(reply *unreadReply) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.removeLocked(reply)
}

func (u *unreadReplies) removeLocked(reply *unreadReply) {
	if reply.place != nil {
		u.byMoved.Remove(reply.place)
		u.bytes -= reply.size
		reply.place = nil
	}
}
