package web

import (
	"cmp"
	"net"
	"net/http"
	"strconv"
	"time"
)

// fastPathReply is an http.ResponseWriter for what send writes: a short reply that states its
// length, and whose headers hold nothing from the client.
type fastPathReply struct {
	conn       net.Conn
	header     http.Header
	status     int
	body, wire []byte
}

func (w *fastPathReply) Header() http.Header    { return w.header }
func (w *fastPathReply) WriteHeader(status int) { w.status = status }

func (w *fastPathReply) Write(b []byte) (int, error) {
	w.body = append(w.body, b...)
	return len(b), nil
}

// flush sends the reply to a request that began at the given time, and empties w.
func (w *fastPathReply) flush(began time.Time, last bool) error {
	status := cmp.Or(w.status, http.StatusOK)
	b := strconv.AppendInt(append(w.wire[:0], "HTTP/1.1 "...), int64(status), 10)
	b = append(append(append(b, ' '), http.StatusText(status)...), "\r\nDate: "...)
	b = append(began.UTC().AppendFormat(b, http.TimeFormat), "\r\n"...)
	if last {
		w.header.Set("Connection", "close")
	}
	for name, values := range w.header {
		for _, value := range values {
			b = append(append(append(append(b, name...), ": "...), value...), "\r\n"...)
		}
	}
	w.wire, w.body, w.status = append(append(b, "\r\n"...), w.body...), w.body[:0], 0
	clear(w.header)
	if err := w.conn.SetWriteDeadline(began.Add(writeTimeout)); err != nil {
		return err
	}
	_, err := w.conn.Write(w.wire)
	return err
}
