package node

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// ports are where a node answers clients. They may open before the node does, while it fetches a snapshot.
type ports struct {
	dir      config.Dir
	settings config.API
	log      *slog.Logger
	listen   func(network, address string) (net.Listener, error)
	// connections bounds the clients of each port.
	connections int

	certificate  atomic.Pointer[tls.Certificate] // Nil for plain HTTP.
	api, indexer port
	serving      sync.WaitGroup
	failed       chan error
}

// port is one HTTP port. Its routes can change while it serves.
type port struct {
	listener net.Listener // Nil until it is bound.
	server   *web.Server  // Nil unless it serves.
	routes   atomic.Pointer[web.Router]
}

func (p *port) ServeHTTP(w http.ResponseWriter, r *http.Request) { p.routes.Load().ServeHTTP(w, r) }

func (o Options) newPorts(dir config.Dir, c config.Config, log *slog.Logger) *ports {
	return &ports{dir: dir, settings: c.API, log: log, listen: o.Listen, connections: o.shareFiles(c).connections, failed: make(chan error, 2)}
}

// bind does nothing to a port that is bound.
func (s *ports) bind(p *port, what, address string) error {
	if p.listener != nil {
		return nil
	}
	if err := s.loadCertificate(); err != nil {
		return err
	}
	listener, err := s.listen("tcp", address)
	if err != nil {
		if failed, ok := errors.AsType[*net.OpError](err); ok {
			err = failed.Err
		}
		return fmt.Errorf("serving %s on %s: %w", what, address, err)
	}
	if p.listener = listener; s.hasTLS() {
		p.listener = tls.NewListener(listener, &tls.Config{
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
		})
	}
	return nil
}

func (s *ports) hasTLS() bool { return s.settings.TLSCert != "" }

func (s *ports) loadCertificate() error {
	if !s.hasTLS() {
		return nil
	}
	certificate, err := tls.LoadX509KeyPair(s.dir.Path(s.settings.TLSCert), s.dir.Path(s.settings.TLSKey))
	if err != nil {
		return fmt.Errorf("api.tls_cert and api.tls_key: %w", err)
	}
	s.certificate.Store(&certificate)
	return nil
}

// reload gives new connections the certificate that is in the files now.
func (s *ports) reload() {
	switch err := s.loadCertificate(); {
	case err != nil:
		s.log.Error("cannot reload the TLS certificate, so the old one stays", "error", err)
	case s.hasTLS():
		s.log.Info("reloaded the TLS certificate")
	default:
		s.log.Info("there is no TLS certificate to reload, and other settings take a restart")
	}
}

// serve answers a bound port's clients with these routes from now on.
func (s *ports) serve(p *port, routes *web.Router) {
	if p.routes.Store(routes); p.server != nil {
		return
	}
	server := web.NewServer(p)
	server.LimitConnections(s.connections)
	server.ErrorLog = slog.NewLogLogger(s.log.Handler(), slog.LevelDebug) // Mostly strangers' failed handshakes.
	p.server = server
	s.serving.Go(func() {
		if err := server.Serve(p.listener); !errors.Is(err, http.ErrServerClosed) {
			s.failed <- fmt.Errorf("serving on %s: %w", p.listener.Addr(), err)
		}
	})
	if p == &s.api {
		s.announce()
	}
}

// announce tells the commands on this machine where the API is, whatever overrode the settings.
func (s *ports) announce() {
	if err := atomicfile.Write(s.dir.URLFile(), []byte(s.apiURL()+"\n"), 0o644); err != nil {
		s.log.Warn("commands will not find this node by its folder", "error", err)
	}
	if address := s.api.listener.Addr().(*net.TCPAddr); !s.hasTLS() && !address.IP.IsLoopback() {
		s.log.Warn("the API is open to other machines without TLS, so its tokens travel in the clear", "listen", address.String())
	}
	if s.connections < fewConnections {
		s.log.Warn("the limit on open files leaves room for few clients: raise it with ulimit -n or LimitNOFILE", "connections", s.connections)
	}
}

func (s *ports) stop() {
	for _, p := range []*port{&s.api, &s.indexer} {
		if p.server != nil {
			p.server.Stop()
			p.server = nil
		}
		if p.listener != nil {
			_ = p.listener.Close() // The server has closed it, if it ever served.
		}
	}
	s.serving.Wait()
}

func (s *ports) apiURL() string {
	address := *s.api.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if s.hasTLS() {
		return "https://" + address.String()
	}
	return "http://" + address.String()
}

// APIAddress returns the host and port that the API has bound.
func (n *Node) APIAddress() string { return n.ports.api.listener.Addr().String() }

// APIURL returns where clients on this machine reach the API.
func (n *Node) APIURL() string { return n.ports.apiURL() }
