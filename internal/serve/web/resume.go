package web

import (
	"context"
	"errors"
	"net"
	"slices"
)

// resumed is a connection that changes hands, with the bytes that were read from it but not used.
type resumed struct {
	net.Conn
	unread []byte
}

// resume puts a copy of ahead before whatever conn has yet to give.
func resume(conn net.Conn, ahead []byte) *resumed {
	if again, ok := conn.(*resumed); ok {
		return &resumed{again.Conn, slices.Concat(ahead, again.unread)}
	}
	return &resumed{conn, slices.Clone(ahead)}
}

func (c *resumed) Read(b []byte) (int, error) {
	if len(c.unread) == 0 {
		return c.Conn.Read(b)
	}
	n := copy(b, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// CloseWrite lets net/http deliver its refusal of a request that is still arriving.
func (c *resumed) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return errors.ErrUnsupported
}

// returns is the listener by which net/http takes connections back from fast paths.
type returns struct {
	conns chan net.Conn
	ctx   context.Context
	stop  context.CancelFunc
}

// put reports whether the server took the connection.
func (r returns) put(conn *resumed) bool {
	select {
	case r.conns <- conn:
		return true
	case <-r.ctx.Done():
		return false
	}
}

func (r returns) Accept() (net.Conn, error) {
	select {
	case conn := <-r.conns:
		return conn, nil
	case <-r.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (r returns) Close() error   { r.stop(); return nil }
func (r returns) Addr() net.Addr { return &net.TCPAddr{} }
