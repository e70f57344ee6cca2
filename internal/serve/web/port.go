package web

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
)

// Port is a Server in plain HTTP with its listener, for what is meant for this machine.
type Port struct {
	listener net.Listener
	server   *Server
	stopped  chan struct{}
}

// LocalPort says where and how to serve.
type LocalPort struct {
	What, Address string
	Connections   int // Zero means MaxConnections.
	Log           *slog.Logger
	// AnyHost lets Address be other than loopback, as a devnet's must be in a container.
	AnyHost bool
	// Fail is told if the port stops by itself.
	Fail func(error)
}

// Serve binds the port and answers its clients until Close.
func (c LocalPort) Serve(handler http.Handler) (*Port, error) {
	listener, err := net.Listen("tcp", c.Address)
	if err != nil {
		if failed, ok := errors.AsType[*net.OpError](err); ok {
			err = failed.Err
		}
		return nil, fmt.Errorf("serving %s on %s: %w", c.What, c.Address, err)
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		if !c.AnyHost {
			listener.Close()
			return nil, fmt.Errorf("%s is served only on loopback, which %s is not", c.What, c.Address)
		}
		c.Log.Warn(c.What+" is open to other machines without TLS", "listen", listener.Addr().String())
	}
	p := &Port{listener, NewServer(handler), make(chan struct{})}
	if c.Connections > 0 {
		p.server.LimitConnections(c.Connections)
	}
	p.server.ErrorLog = slog.NewLogLogger(c.Log.Handler(), slog.LevelWarn)
	go func() {
		defer close(p.stopped)
		if err := p.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			c.Fail(fmt.Errorf("serving %s on %s: %w", c.What, listener.Addr(), err))
		}
	}()
	return p, nil
}

// URL returns where clients reach the port, or "" for nil.
func (p *Port) URL() string {
	if p == nil {
		return ""
	}
	return URLOf(p.listener.Addr().String())
}

// URLOf returns where clients on this machine reach a bound address.
func URLOf(address string) string {
	if host, port, _ := net.SplitHostPort(address); net.ParseIP(host).IsUnspecified() {
		address = net.JoinHostPort("127.0.0.1", port)
	}
	return "http://" + address
}

// Close frees the port, and returns once no handler is running. It does nothing for nil.
func (p *Port) Close() {
	if p != nil {
		p.server.Stop()
		<-p.stopped
	}
}
