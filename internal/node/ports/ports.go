// Package ports holds the HTTP ports on which a node answers clients. They may open before the node does,
// while it fetches a snapshot.
package ports

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// fewConnections on a port are worth a warning.
const fewConnections = 1024

// Config says how ports are opened.
type Config struct {
	Dir      config.Dir
	Settings config.Config
	Log      *slog.Logger
	Listen   func(network, address string) (net.Listener, error)
	// Connections bounds the clients of each port.
	Connections int
}

// Ports are the API's and the index's. Only Reload, Failed and what reports on them are for other goroutines.
type Ports struct {
	Config
	API, Index Port

	named       *tokens.Set
	audit       *auditlog.Log
	certificate *certificate // Nil for plain HTTP.
	serving     sync.WaitGroup
	failed      chan error
}

// Port is one HTTP port. Its routes can change while it serves.
type Port struct {
	all           *Ports
	what, address string
	listener      net.Listener               // Nil until it is bound.
	server        atomic.Pointer[web.Server] // Nil unless it serves.
	routes        atomic.Pointer[web.Router]
}

// New binds nothing yet.
func New(c Config) *Ports {
	s := &Ports{Config: c, failed: make(chan error, 2)}
	s.named = tokens.Watch(tokens.File(c.Dir.NamedTokensFile()), c.Log)
	s.audit = auditlog.Open(auditlog.Folder(c.Dir.AuditLog()), c.Log)
	if api := c.Settings.API; api.TLSCert != "" {
		s.certificate = &certificate{certFile: c.Dir.Path(api.TLSCert), keyFile: c.Dir.Path(api.TLSKey), log: c.Log}
	}
	s.API = Port{all: s, what: "the API", address: c.Settings.API.Listen}
	s.Index = Port{all: s, what: "the index", address: c.Settings.IndexAddress()}
	return s
}

// Failed tells of a port that has stopped by itself.
func (s *Ports) Failed() <-chan error { return s.failed }

// Guard has a router admit the node's named tokens, and write its audit log.
func (s *Ports) Guard(routes *web.Router) { routes.Named, routes.Audit = s.named, s.audit }

// Warnings say why clients who should get in are refused.
func (s *Ports) Warnings() (warnings []string) {
	if err := s.named.Err(); err != nil {
		warnings = append(warnings, fmt.Sprintf("No named token works, as %v. Mend the file, or delete it and "+
			"make the tokens anew.", err))
	}
	if err := s.audit.Err(); err != nil {
		warnings = append(warnings, fmt.Sprintf("Admin actions, exports and sign-ins are refused, as %v.", err))
	}
	return warnings
}

func (s *Ports) hasTLS() bool { return s.certificate != nil }

// CertificateExpiry returns when clients will refuse the certificate, if there is one.
func (s *Ports) CertificateExpiry() (expires time.Time, has bool) {
	if s.hasTLS() {
		_, expires = s.certificate.current()
	}
	return expires, s.hasTLS()
}

// Reload gives new connections the certificate that is in the files now, even if they look unchanged.
func (s *Ports) Reload() {
	if s.hasTLS() {
		s.certificate.report(s.certificate.load())
	} else {
		s.Log.Info("there is no TLS certificate to reload, and other settings take a restart")
	}
}

// announce tells the commands on this machine where the API is, whatever overrode the settings.
func (s *Ports) announce() {
	if err := atomicfile.Write(s.Dir.URLFile(), []byte(s.API.URL()+"\n"), 0o644); err != nil {
		s.Log.Warn("commands will not find this node by its folder", "error", err)
	}
	if s.Connections < fewConnections {
		s.Log.Warn("the limit on open files leaves room for few clients: raise it with ulimit -n or LimitNOFILE",
			"connections", s.Connections)
	}
}

// Stop frees both ports, and returns once no handler is running.
func (s *Ports) Stop() {
	for _, p := range []*Port{&s.API, &s.Index} {
		if server := p.server.Swap(nil); server != nil {
			server.Stop()
		}
		if p.listener != nil {
			_ = p.listener.Close() // The server has closed it, if it ever served.
		}
	}
	s.serving.Wait()
	s.audit.Flush()
}

// BindIndex gives the index its own port, if it is to have one. Only one that the operator chose must be free.
func (s *Ports) BindIndex() error {
	if s.Index.address == "" {
		return nil
	}
	err := s.Index.Bind()
	if err != nil && s.Settings.Index.Listen == config.AutoListen {
		s.Log.Warn("the index is only at /indexer on the API's port: set index.listen to give it its own", "error", err)
		return nil
	}
	return err
}

// Bind does nothing to a port that is bound.
func (p *Port) Bind() error {
	if p.listener != nil {
		return nil
	}
	if p.all.hasTLS() {
		if err := p.all.certificate.load(); err != nil {
			return err
		}
	}
	listener, err := p.all.Listen("tcp", p.address)
	if err != nil {
		if failed, ok := errors.AsType[*net.OpError](err); ok {
			err = failed.Err
		}
		return fmt.Errorf("serving %s on %s: %w", p.what, p.address, err)
	}
	if p.all.hasTLS() {
		current := func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			certificate, _ := p.all.certificate.current()
			return certificate, nil
		}
		listener = tls.NewListener(listener, &tls.Config{GetCertificate: current})
	}
	p.listener = listener
	return nil
}

// Serve answers a bound port's clients with these routes from now on.
func (p *Port) Serve(routes *web.Router) {
	p.routes.Store(routes)
	if p.server.Load() != nil {
		return
	}
	s := p.all
	server := web.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.routes.Load().ServeHTTP(w, r)
	}))
	server.LimitConnections(s.Connections)
	server.ErrorLog = slog.NewLogLogger(s.Log.Handler(), slog.LevelDebug) // Mostly strangers' failed handshakes.
	p.server.Store(server)
	s.serving.Go(func() {
		if err := server.Serve(p.listener); !errors.Is(err, http.ErrServerClosed) {
			s.failed <- fmt.Errorf("serving on %s: %w", p.listener.Addr(), err)
		}
	})
	if address := p.listener.Addr().(*net.TCPAddr); !s.hasTLS() && !address.IP.IsLoopback() {
		s.Log.Warn(p.what+" is open to other machines without TLS, so its tokens travel in the clear",
			"listen", address.String())
	}
	if p == &s.API {
		s.announce()
	}
}

// Clients returns the number of open connections and their limit, if the port serves.
func (p *Port) Clients() (open, limit int, serves bool) {
	server := p.server.Load()
	if server != nil {
		open, limit = server.Clients()
	}
	return open, limit, server != nil
}

// Address returns the host and port that are bound, or "".
func (p *Port) Address() string {
	if p.listener == nil {
		return ""
	}
	return p.listener.Addr().String()
}

// URL returns where clients on this machine reach a bound port.
func (p *Port) URL() string {
	url := web.URLOf(p.Address())
	if p.all.hasTLS() {
		return strings.Replace(url, "http", "https", 1)
	}
	return url
}
