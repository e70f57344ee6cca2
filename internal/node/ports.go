package node

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// port is one HTTP port of a node.
type port struct {
	listener net.Listener
	server   *web.Server
}

// servers are the ports on which a node answers clients.
type servers struct {
	tls    *tls.Config // Nil for plain HTTP.
	all    []*port
	api    *port
	routes *web.Router // Of the API's port.

	// Both are nil while the index is off.
	index   *index.Index
	indexer *port
}

func (n *Node) listen(what, address string, handler http.Handler) (*port, error) {
	s := &n.servers
	listener, err := n.options.Listen("tcp", address)
	if err != nil {
		if failed, ok := errors.AsType[*net.OpError](err); ok {
			err = failed.Err
		}
		return nil, fmt.Errorf("serving %s on %s: %w", what, address, err)
	}
	if s.tls != nil {
		listener = tls.NewListener(listener, s.tls)
	}
	p := &port{listener, web.NewServer(handler)}
	s.all = append(s.all, p)
	return p, nil
}

func (n *Node) loadCertificate() error {
	c := n.config.API
	if c.TLSCert == "" {
		return nil
	}
	certificate, err := tls.LoadX509KeyPair(n.dir.Path(c.TLSCert), n.dir.Path(c.TLSKey))
	if err != nil {
		return fmt.Errorf("api.tls_cert and api.tls_key: %w", err)
	}
	n.servers.tls = &tls.Config{Certificates: []tls.Certificate{certificate}}
	return nil
}

// announce tells the commands on this machine where the API is, whatever overrode the settings.
func (n *Node) announce() {
	if err := atomicfile.Write(n.dir.URLFile(), []byte(n.APIURL()+"\n"), 0o644); err != nil {
		n.log.Warn("commands will not find this node by its folder", "error", err)
	}
	if n.servers.tls == nil && !n.servers.api.listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		n.log.Warn("the API is open to other machines without TLS, so its tokens travel in the clear", "listen", n.APIAddress())
	}
}

func (n *Node) serve() {
	n.announce()
	if x := n.servers.index; x != nil {
		n.run(func() error { return x.Run(n.ctx) })
	}
	for _, p := range n.servers.all {
		p.server.ErrorLog = slog.NewLogLogger(n.log.Handler(), slog.LevelDebug) // Mostly strangers' failed handshakes.
		n.run(func() error {
			if err := p.server.Serve(p.listener); n.ctx.Err() == nil {
				return fmt.Errorf("serving on %s: %w", p.listener.Addr(), err)
			}
			return nil
		})
	}
}

func (s *servers) stop() {
	for _, p := range s.all {
		p.server.Stop()
		_ = p.listener.Close() // The server has closed it, if it ever served.
	}
	s.all = nil
}

// APIAddress returns the host and port that the API has bound.
func (n *Node) APIAddress() string { return n.servers.api.listener.Addr().String() }

// APIURL returns where clients on this machine reach the API.
func (n *Node) APIURL() string {
	address := *n.servers.api.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if n.servers.tls != nil {
		return "https://" + address.String()
	}
	return "http://" + address.String()
}
