package ports

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// certificate is the ports' TLS certificate. It follows its files, since the tools that renew one send no signal.
type certificate struct {
	certFile, keyFile string
	log               *slog.Logger

	mu      sync.Mutex
	loaded  *tls.Certificate
	expires time.Time // When the first of its chain does.
	tried   [2]stamp  // The files as they were at the last attempt.
}

// stamp tells one version of a file from the next.
type stamp struct{ written, size int64 }

func stampOf(path string) stamp {
	info, err := os.Stat(path)
	if err != nil {
		return stamp{} // Loading it says why.
	}
	return stamp{info.ModTime().UnixNano(), info.Size()}
}

func (c *certificate) stamps() [2]stamp { return [2]stamp{stampOf(c.certFile), stampOf(c.keyFile)} }

// load keeps the former certificate after an error.
func (c *certificate) load() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.loadLocked()
}

func (c *certificate) loadLocked() error {
	c.tried = c.stamps()
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err != nil {
		return fmt.Errorf("api.tls_cert and api.tls_key: %w", err)
	}
	expires := pair.Leaf.NotAfter
	for _, der := range pair.Certificate[1:] {
		if issuer, err := x509.ParseCertificate(der); err == nil && issuer.NotAfter.Before(expires) {
			expires = issuer.NotAfter
		}
	}
	c.loaded, c.expires = &pair, expires
	return nil
}

// current returns the certificate for a new connection, and its end.
func (c *certificate) current() (*tls.Certificate, time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stamps() != c.tried {
		c.report(c.loadLocked())
	}
	return c.loaded, c.expires
}

func (c *certificate) report(err error) {
	if err != nil {
		c.log.Error("cannot reload the TLS certificate, so the old one stays", "error", err)
	} else {
		c.log.Info("reloaded the TLS certificate")
	}
}
