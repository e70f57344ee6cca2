package web

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"time"
)

const (
	// MaxRefusals bounds the connections past the limit that are being told so. Any more are only closed.
	MaxRefusals    = 16
	refusalTimeout = time.Second
)

// admitting is a listener that yields only the connections that the server has room for. It waits for no client.
type admitting struct {
	net.Listener
	server   *Server
	refusals chan struct{}
}

func (a admitting) Accept() (net.Conn, error) {
	for {
		conn, err := a.Listener.Accept()
		if err != nil || a.server.conns.admit(conn) {
			return conn, err
		}
		select {
		case a.refusals <- struct{}{}:
			go a.refuse(conn)
		default:
			hangUp(conn)
		}
	}
}

// refuse may take a TLS handshake.
func (a admitting) refuse(conn net.Conn) {
	defer func() { <-a.refusals }()
	defer hangUp(conn)
	defer context.AfterFunc(a.server.ctx, func() { hangUp(conn) })()
	defer time.AfterFunc(refusalTimeout, func() { hangUp(conn) }).Stop()
	body := fmt.Sprintf(`{"message":"the node is busy with its limit of %d connections; try again"}`,
		a.server.conns.limit)
	_, err := fmt.Fprintf(conn, "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\n"+
		"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
	// Closing with a request unread would reset the connection, and the reply might be lost.
	if half, ok := conn.(interface{ CloseWrite() error }); ok && err == nil && half.CloseWrite() == nil {
		_, _ = io.CopyN(io.Discard, conn, MaxHeaderBytes+SmallBodyBytes)
	}
}

// hangUp closes a connection at once. TLS would first wait up to five seconds to send its goodbye.
func hangUp(conn net.Conn) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	conn.Close()
}
