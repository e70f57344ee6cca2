package cluster

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// cables connect machines as TCP would: in order, late, or not at all.
type cables struct {
	latency time.Duration

	mu        sync.Mutex
	listeners map[netip.AddrPort]*listener
	troubles  map[route]trouble
	sides     map[netip.Addr]side
}

// side is a part of a network that is cut until somebody mends it.
type side int

const (
	mainland side = iota
	island
	// exile is where each host is alone.
	exile
)

// retransmission is how often a connection tries a cable that is cut.
const retransmission = 500 * time.Millisecond

// move puts hosts on a side, from which they reach no other.
func (c *cables) move(to side, hosts ...*host) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, h := range hosts {
		c.sides[h.ip] = to
	}
}

func (c *cables) isCut(r route) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return r.from != r.to && (c.sides[r.from] != c.sides[r.to] || c.sides[r.from] == exile)
}

type route struct{ from, to netip.Addr }

// trouble slows a route down for a while. What would be later than its end arrives then.
type trouble struct {
	delay time.Duration
	until time.Time
}

func (c *cables) disturb(r route, delay, span time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.troubles[r] = trouble{delay, time.Now().Add(span)}
}

// arrival returns when what leaves now gets there.
func (c *cables) arrival(r route) time.Time {
	if r.from == r.to {
		return time.Now()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	t := c.troubles[r]
	return time.Now().Add(c.latency + max(0, min(t.delay, time.Until(t.until))))
}

// plug is a machine's connection to the cables. Once it is pulled nothing leaves, not even a goodbye.
type plug struct {
	*cables
	ip     netip.Addr
	pulled atomic.Bool
}

func (p *plug) listen(port uint16) *listener {
	l := &listener{plug: p, address: netip.AddrPortFrom(p.ip, port), incoming: make(chan net.Conn)}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	p.mu.Lock()
	defer p.mu.Unlock()
	p.listeners[l.address] = l
	return l
}

func (p *plug) dial(ctx context.Context, to netip.AddrPort) (net.Conn, error) {
	if !sleep(ctx, time.Until(p.arrival(route{p.ip, to.Addr()}))) {
		return nil, ctx.Err()
	}
	if p.isCut(route{p.ip, to.Addr()}) {
		return nil, syscall.EHOSTUNREACH
	}
	p.mu.Lock()
	l := p.listeners[to]
	p.mu.Unlock()
	if l == nil || l.pulled.Load() || p.pulled.Load() {
		return nil, syscall.ECONNREFUSED
	}
	near := &end{plug: p, wake: make(chan struct{}, 1)}
	far := &end{plug: l.plug, port: to.Port(), wake: make(chan struct{}, 1)}
	near.other, far.other = far, near
	select {
	case l.incoming <- far:
		return near, nil
	case <-l.ctx.Done():
		return nil, syscall.ECONNREFUSED
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

type listener struct {
	*plug
	address  netip.AddrPort
	incoming chan net.Conn
	ctx      context.Context
	cancel   context.CancelFunc
}

func (l *listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.address) }
func (l *listener) Close() error   { l.cancel(); return nil }

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.incoming:
		return c, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

// end is one end of a connection. Writes never wait: one that did so under a library's mutex would stop virtual time.
type end struct {
	plug  *plug
	port  uint16
	other *end
	wake  chan struct{}

	mu       sync.Mutex
	inbox    []segment
	deadline time.Time
	closed   bool
}

// segment is one write, or the end of the stream if it has no data.
type segment struct {
	at   time.Time
	data []byte
}

func (e *end) Write(b []byte) (int, error) {
	e.mu.Lock()
	closed := e.closed
	e.mu.Unlock()
	if closed {
		return 0, net.ErrClosed
	}
	if len(b) > 0 {
		e.send(bytes.Clone(b))
	}
	return len(b), nil
}

func (e *end) send(data []byte) {
	if to := e.other; !e.plug.pulled.Load() {
		s := segment{e.plug.arrival(route{e.plug.ip, to.plug.ip}), data}
		to.change(func() { to.inbox = append(to.inbox, s) })
	}
}

func (e *end) change(f func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	f()
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

func (e *end) Read(b []byte) (int, error) {
	for {
		n, wait, err := e.take(b)
		if wait == 0 {
			return n, err
		}
		timer := time.NewTimer(wait)
		select {
		case <-e.wake:
		case <-timer.C:
		}
		timer.Stop()
	}
}

// take reads what has arrived, or says how long to wait.
func (e *end) take(b []byte) (n int, wait time.Duration, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	wait = time.Hour
	if !e.deadline.IsZero() {
		wait = time.Until(e.deadline)
	}
	switch {
	case e.closed:
		return 0, 0, net.ErrClosed
	case wait <= 0:
		return 0, 0, os.ErrDeadlineExceeded
	case len(e.inbox) == 0:
		return 0, wait, nil
	case time.Until(e.inbox[0].at) > 0:
		return 0, min(wait, time.Until(e.inbox[0].at)), nil
	case e.plug.isCut(route{e.other.plug.ip, e.plug.ip}):
		return 0, min(wait, retransmission), nil
	case e.inbox[0].data == nil:
		return 0, 0, io.EOF
	}
	n = copy(b, e.inbox[0].data)
	if e.inbox[0].data = e.inbox[0].data[n:]; len(e.inbox[0].data) == 0 {
		e.inbox = e.inbox[1:]
	}
	return n, 0, nil
}

func (e *end) Close() error {
	e.change(func() { e.closed = true })
	e.send(nil)
	return nil
}

func (e *end) LocalAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(e.plug.ip, e.port))
}

func (e *end) RemoteAddr() net.Addr              { return e.other.LocalAddr() }
func (e *end) SetDeadline(t time.Time) error     { return e.SetReadDeadline(t) }
func (e *end) SetWriteDeadline(time.Time) error  { return nil }
func (e *end) SetReadDeadline(t time.Time) error { e.change(func() { e.deadline = t }); return nil }

// sleep reports whether ctx outlasted d.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
