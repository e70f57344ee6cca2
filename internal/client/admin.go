package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
)

// Post calls a route that takes no body and has no method here, and reads its JSON.
func Post[T any](ctx context.Context, n *Node, path string) (result T, err error) {
	err = n.do(ctx, path, []byte{}, func(r io.Reader) error { return json.NewDecoder(r).Decode(&result) })
	return result, err
}

// DialWith makes the client reach its server through a function, and not over the machine's network.
func (s *server) DialWith(dial func(ctx context.Context, network, address string) (net.Conn, error)) {
	transport := s.http.Transport.(*http.Transport)
	transport.DialContext, transport.Proxy = dial, nil
}

// TrustOnly makes the client accept the certificates of these authorities, and of no others.
func (s *server) TrustOnly(authorities *x509.CertPool) {
	s.http.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authorities}
}

// Pin makes the client trust only a server that has the first certificate of a PEM chain, under
// whatever name. It is for reaching a node over loopback, which its certificate seldom names.
func (s *server) Pin(chain []byte) error {
	leaf, rest := pem.Decode(chain)
	for leaf != nil && leaf.Type != "CERTIFICATE" {
		leaf, rest = pem.Decode(rest)
	}
	if leaf == nil {
		return errors.New("it holds no PEM certificate")
	}
	s.http.Transport.(*http.Transport).TLSClientConfig = &tls.Config{
		InsecureSkipVerify: true, // VerifyConnection asks for more.
		VerifyConnection: func(c tls.ConnectionState) error {
			if !bytes.Equal(c.PeerCertificates[0].Raw, leaf.Bytes) {
				return errors.New("the server's certificate is not the one in the node's settings; " +
					"its log says why it has not loaded a renewed one")
			}
			return nil
		},
	}
	return nil
}

// Stream calls a route whose reply may be of any length and take any time. The caller closes it.
func (s *server) Stream(ctx context.Context, path string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set(s.tokenHeader, s.token)
	patient := *s.http
	patient.Timeout = 0
	reply, err := patient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("no answer from %s: %w", request.URL.Host, errors.Unwrap(err))
	}
	if reply.StatusCode != http.StatusOK {
		defer reply.Body.Close()
		return nil, refusal(request.URL.Host, reply)
	}
	return reply.Body, nil
}
