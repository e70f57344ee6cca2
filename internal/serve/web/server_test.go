package web

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

// pipes is a listener in memory, so that its time-outs run on a test's clock.
type pipes chan net.Conn

func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

// client is one connection. It reads at once, as a socket's buffer would.
type client struct {
	statuses chan int
	closed   chan struct{}
}

func (p pipes) dial(request string) client {
	near, far := net.Pipe()
	c := client{make(chan int, 1), make(chan struct{})}
	go io.WriteString(near, request) //nolint:errcheck // The server may hang up first.
	go func() {
		defer close(c.closed)
		if reply, err := http.ReadResponse(bufio.NewReader(near), nil); err == nil {
			c.statuses <- reply.StatusCode
			reply.Body.Close()
		}
		_, _ = io.Copy(io.Discard, near)
	}()
	p <- far
	synctest.Wait()
	return c
}

func (c client) isClosed() bool {
	synctest.Wait()
	select {
	case <-c.closed:
		return true
	default:
		return false
	}
}

func withServer(t *testing.T, limit int, test func(*testing.T, *Server, pipes)) {
	bubble.Test(t, func(t *testing.T) {
		router := NewRouter(TokenHeader, "token", "")
		router.Handle("GET /wait", Public, func(_ http.ResponseWriter, r *http.Request) error { <-r.Context().Done(); return ErrStopping })
		router.Handle("POST /upload", User, func(_ http.ResponseWriter, r *http.Request) error { _, err := io.ReadAll(r.Body); return err })
		s, listener := NewServer(router), make(pipes)
		s.conns.limit = limit
		go s.Serve(listener) //nolint:errcheck // It ends with Stop.
		defer s.Stop()
		test(t, s, listener)
	})
}

const (
	wait       = "GET /wait HTTP/1.1\r\nHost: x\r\n\r\n"
	halfHeader = "GET /wait HTTP/1.1\r\nHo"
	halfBody   = "\r\nHost: x\r\nContent-Length: 9\r\n\r\nhalf"
)

func TestSlowClientsAreCutOff(t *testing.T) {
	for request, patience := range map[string]time.Duration{
		"":         headerTimeout,
		halfHeader: headerTimeout,
		"POST /upload HTTP/1.1\r\n" + TokenHeader + ": token" + halfBody: readTimeout,
		"POST /upload HTTP/1.1" + halfBody:                               strangerBodyTimeout,
		"POST /nowhere HTTP/1.1" + halfBody:                              strangerBodyTimeout,
		"GET /x HTTP/1.1\r\nHost: x\r\n\r\n":                             idleTimeout,
	} {
		withServer(t, 9, func(t *testing.T, _ *Server, p pipes) {
			c := p.dial(request)
			time.Sleep(patience - time.Millisecond)
			if c.isClosed() {
				t.Errorf("%q was cut off early", request)
			}
			time.Sleep(time.Second)
			if !c.isClosed() {
				t.Errorf("%q still has its connection after %s", request, patience)
			}
		})
	}
}

func TestConnectionLimit(t *testing.T) {
	withServer(t, 2, func(t *testing.T, s *Server, p pipes) {
		polling, slow := p.dial(wait), p.dial(halfHeader)
		if newcomer := p.dial(wait); !slow.isClosed() || polling.isClosed() || newcomer.isClosed() {
			t.Error("the slow client did not give way to the newcomer")
		}
		if refused := p.dial(wait); <-refused.statuses != 503 || !refused.isClosed() {
			t.Error("a connection past the limit was not refused")
		}
		start := time.Now()
		s.Stop()
		if <-polling.statuses != 503 || time.Since(start) > time.Second {
			t.Error("stopping did not end the long poll at once")
		}
	})
}

func TestHeaderLimit(t *testing.T) {
	withServer(t, 2, func(t *testing.T, _ *Server, p pipes) {
		if status := <-p.dial("GET /" + strings.Repeat("x", 2*MaxHeaderBytes)).statuses; status != 431 {
			t.Errorf("got %d", status)
		}
	})
}

// overTLS starts a server with room for one connection, and returns how to reach it. What a client leaves unread blocks the server's write.
func overTLS(t *testing.T, test func(dial func() *tls.Conn)) {
	public, private, _ := ed25519.GenerateKey(nil)
	der, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), public, private)
	if err != nil {
		t.Fatal(err)
	}
	bubble.Test(t, func(*testing.T) {
		router := NewRouter(TokenHeader, "token", "")
		router.Handle("GET /wait", Public, func(http.ResponseWriter, *http.Request) error { time.Sleep(time.Second); return ErrStopping })
		s, listener := NewServer(router), make(pipes, 8)
		s.conns.limit = 1
		config := &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}, SessionTicketsDisabled: true}
		go s.Serve(tls.NewListener(listener, config)) //nolint:errcheck // It ends with Stop.
		defer s.Stop()
		var clients []net.Conn
		defer func() {
			for _, c := range clients {
				c.Close()
			}
		}()
		test(func() *tls.Conn {
			near, far := net.Pipe()
			clients = append(clients, near)
			_ = near.SetDeadline(time.Now().Add(100 * time.Millisecond))
			listener <- far
			return tls.Client(near, &tls.Config{InsecureSkipVerify: true})
		})
	})
}

func TestTurningATLSClientAwayKeepsNobodyWaiting(t *testing.T) {
	status := func(conn *tls.Conn, request string) int {
		go io.WriteString(conn, request) //nolint:errcheck // The server may answer first.
		reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			t.Error(err)
			return 0
		}
		defer reply.Body.Close()
		return reply.StatusCode
	}
	const quick = "GET /x HTTP/1.1\r\nHost: x\r\n\r\n"
	overTLS(t, func(dial func() *tls.Conn) {
		_, _ = io.WriteString(dial(), wait)
		synctest.Wait()
		dial() // It is refused, and never says a word.
		if got := status(dial(), quick); got != 503 {
			t.Errorf("behind a silent client, the next got %d", got)
		}
	})
	overTLS(t, func(dial func() *tls.Conn) {
		status(dial(), quick) // It is idle now, and will not read a goodbye.
		synctest.Wait()
		if got := status(dial(), quick); got != 404 {
			t.Errorf("in an idle client's place, the next got %d", got)
		}
	})
}
