package web

import (
	"container/list"
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

// Limits on every client of one port.
const (
	MaxConnections = 8192
	MaxHeaderBytes = 16 << 10
	// SmallBodyBytes holds a full group of ordinary payments. Every connection may hold as much.
	SmallBodyBytes = 16 << 10
	// LongestWait is how long a handler may wait before it replies.
	LongestWait = time.Minute

	headerTimeout = 10 * time.Second
	readTimeout   = 30 * time.Second
	writeTimeout  = LongestWait + 30*time.Second
	idleTimeout   = 2 * time.Minute
	// stopGrace is how long Stop lets replies finish.
	stopGrace = 2 * time.Second
)

// Server is an http.Server that bounds what its clients can hold. Shutdown ends its long polls.
type Server struct {
	http.Server
	conns   connections
	ctx     context.Context // Ends when the server begins to stop.
	returns returns
}

// NewServer returns a server for handler. Call Serve, and in the end Stop.
func NewServer(handler http.Handler) *Server {
	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{conns: connections{limit: MaxConnections, all: map[net.Conn]*list.Element{}}, ctx: ctx}
	s.returns = returns{make(chan net.Conn), ctx, cancel}
	s.Server = http.Server{
		Handler:           handler,
		MaxHeaderBytes:    MaxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnContext: func(ctx context.Context, _ net.Conn) context.Context {
			return context.WithValue(ctx, fastPathKey{}, &fastPath{server: s})
		},
		ConnState: s.conns.track,
		ErrorLog:  slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
	}
	s.RegisterOnShutdown(func() {
		cancel() // First, so that no fast path begins to wait afterwards.
		s.conns.closeWaiting()
	})
	return s
}

// LimitConnections lowers the limit of MaxConnections. It comes before Serve.
func (s *Server) LimitConnections(limit int) { s.conns.limit = min(limit, MaxConnections) }

// Clients returns the number of open connections, and their limit.
func (s *Server) Clients() (open, limit int) {
	s.conns.mu.Lock()
	defer s.conns.mu.Unlock()
	return len(s.conns.all), s.conns.limit
}

// Serve answers the listener's clients until Stop.
func (s *Server) Serve(listener net.Listener) error {
	go s.Server.Serve(s.returns) //nolint:errcheck // It ends only with the server.
	return s.Server.Serve(admitting{listener, s, make(chan struct{}, MaxRefusals)})
}

// Stop closes the port and returns once no handler is running, so that the store can close next.
func (s *Server) Stop() {
	ctx, cancel := context.WithTimeout(context.Background(), stopGrace)
	defer cancel()
	context.AfterFunc(ctx, s.conns.closeAll) // Unlike Close, it also reaches those on fast paths.
	_ = s.Shutdown(ctx)                      // What outlasts it is closed by then.
	s.conns.open.Wait()
}

// connections keeps their number under a limit. A newcomer takes the place of the connection
// that has waited longest without a whole request, so slow clients cannot lock others out.
type connections struct {
	limit int
	open  sync.WaitGroup

	mu      sync.Mutex
	all     map[net.Conn]*list.Element // Nil while a request is being served.
	waiting list.List
}

// admit reports whether a new connection has a place.
func (c *connections) admit(conn net.Conn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.all) >= c.limit && !c.closeOldest() {
		return false
	}
	c.open.Add(1)
	c.all[conn] = c.waiting.PushBack(conn)
	return true
}

func (c *connections) track(conn net.Conn, state http.ConnState) {
	if moved, ok := conn.(*resumed); ok {
		conn = moved.Conn
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	place, admitted := c.all[conn]
	if place != nil {
		c.waiting.Remove(place)
	}
	switch {
	case state == http.StateClosed:
		delete(c.all, conn)
		c.open.Done()
	case admitted && (state == http.StateActive || state == http.StateHijacked): // A fast path goes on reporting.
		c.all[conn] = nil
	case admitted && (state == http.StateIdle || state == http.StateNew):
		c.all[conn] = c.waiting.PushBack(conn)
	}
}

func (c *connections) closeOldest() bool {
	oldest := c.waiting.Front()
	if oldest == nil {
		return false
	}
	conn := c.waiting.Remove(oldest).(net.Conn)
	delete(c.all, conn)
	hangUp(conn)
	return true
}

// closeWaiting spares Shutdown its five seconds' patience with connections that never spoke.
func (c *connections) closeWaiting() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.closeOldest() {
	}
}

func (c *connections) closeAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for conn := range c.all {
		hangUp(conn)
	}
}
