package web

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"net/http"
	"runtime/debug"
	"slices"
	"time"
)

const (
	// sendsBeforeFastPath spares a client that mixes its requests a move at each one.
	sendsBeforeFastPath = 8
	// fastPathBytes takes a full group of ordinary payments in one read.
	fastPathBytes = 8 << 10
)

// fastPath serves a connection on which a client sends payment after payment. For each request
// net/http would parse the same headers again and start a goroutine. With fast paths, four nodes carry
// about a fifth more single payments.
//
// A fast path takes only requests that differ in nothing but their length from one that net/http has
// admitted, and passes them to the same handler. At any other, it gives the connection back.
type fastPath struct {
	server *Server
	sends  int

	conn    *resumed
	in      *bufio.Reader
	request *http.Request
	head    []byte // The bytes of the request's line and headers, once seen.
	body    io.LimitedReader
	reply   fastPathReply
}

type fastPathKey struct{}

// OfferFastPath is for a handler that has read all of a request with a token, and has written its reply.
func OfferFastPath(w http.ResponseWriter, r *http.Request) {
	l, _ := r.Context().Value(fastPathKey{}).(*fastPath)
	if l == nil || !suitsFastPath(r) {
		return
	}
	control := http.NewResponseController(w)
	l.sends++
	if l.sends < sendsBeforeFastPath || control.Flush() != nil {
		return
	}
	conn, buffers, err := control.Hijack()
	if err != nil {
		return
	}
	ahead, _ := buffers.Peek(buffers.Reader.Buffered())
	l.conn, l.request = resume(conn, ahead), r.Clone(l.server.ctx)
	l.in, l.request.Body = bufio.NewReaderSize(l.conn, fastPathBytes), io.NopCloser(&l.body)
	l.reply = fastPathReply{conn: l.conn, header: http.Header{}}
	go l.run()
}

func suitsFastPath(r *http.Request) bool {
	return r.Proto == "HTTP/1.1" && !r.Close && r.ContentLength > 0 && r.ContentLength <= SmallBodyBytes &&
		r.Header["Expect"] == nil
}

func (l *fastPath) run() {
	givenBack := false
	defer func() {
		if cause := recover(); cause != nil { // As in net/http, it ends one connection and not the node.
			l.server.ErrorLog.Printf("panic serving %s: %v\n%s", l.conn.RemoteAddr(), cause, debug.Stack())
		}
		if !givenBack {
			l.conn.Close()
			l.server.conns.track(l.conn, http.StateClosed)
		}
	}()
	for l.await() {
		ahead, _ := l.in.Peek(l.in.Buffered())
		if !l.recognise(ahead) {
			givenBack = l.conn.SetDeadline(time.Time{}) == nil && l.server.returns.put(resume(l.conn, ahead))
			return
		}
		if l.serve() != nil {
			return
		}
	}
}

// await reports whether another request has begun. It skips the line ends that some clients send after a body.
func (l *fastPath) await() bool {
	l.server.conns.track(l.conn, http.StateIdle)
	if l.server.ctx.Err() != nil || l.conn.SetReadDeadline(time.Now().Add(idleTimeout)) != nil {
		return false
	}
	for {
		// Two bytes, since net/http may have read just one ahead before it let go.
		first, err := l.in.Peek(2)
		if err != nil || first[0] != '\r' && first[0] != '\n' {
			return err == nil
		}
		_, _ = l.in.Discard(1) // It is in the buffer.
	}
}

// recognise reports whether ahead begins with the whole head of a request for this fast path, and notes that head.
func (l *fastPath) recognise(ahead []byte) bool {
	if l.head != nil && bytes.HasPrefix(ahead, l.head) {
		return true
	}
	const end = "\r\n\r\n"
	at := bytes.Index(ahead, []byte(end))
	if at < 0 {
		return false
	}
	head, known := ahead[:at+len(end)], l.request
	in := bufio.NewReaderSize(bytes.NewReader(head), len(head))
	r, err := http.ReadRequest(in)
	if err != nil || in.Buffered() > 0 || !suitsFastPath(r) || r.Method != known.Method ||
		r.RequestURI != known.RequestURI || r.Host != known.Host {
		return false
	}
	known.Header["Content-Length"], known.ContentLength = r.Header["Content-Length"], r.ContentLength
	if !maps.EqualFunc(r.Header, known.Header, slices.Equal) {
		return false
	}
	l.head = append(l.head[:0], head...)
	return true
}

func (l *fastPath) serve() error {
	l.server.conns.track(l.conn, http.StateActive)
	if _, err := l.in.Discard(len(l.head)); err != nil {
		return err
	}
	now := time.Now()
	if l.body = (io.LimitedReader{R: l.in, N: l.request.ContentLength}); l.body.N > int64(l.in.Buffered()) {
		if err := l.conn.SetReadDeadline(now.Add(readTimeout)); err != nil {
			return err
		}
	}
	l.server.Handler.ServeHTTP(&l.reply, l.request)
	// A refusal may leave the body unread, which must not pass for the next request.
	_, unread := l.in.Discard(int(l.body.N))
	if err := l.reply.flush(now, unread != nil); err != nil {
		return err
	}
	return unread
}
