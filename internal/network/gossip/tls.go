package gossip

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
)

// timeless makes a certificate that is valid whatever a peer's clock says. libp2p's own begins an hour before
// the node starts, so nodes whose clocks differ by more could not even connect to say so.
// Its dates protect nothing: the peer key signs a new one at each start.
func timeless() libp2ptls.IdentityOption {
	return libp2ptls.WithCertTemplate(&x509.Certificate{
		Subject:   pkix.Name{SerialNumber: rand.Text()},
		NotBefore: time.Unix(0, 0),
		NotAfter:  time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
	})
}

// security is libp2p's TLS over TCP with a timeless certificate, for which that has no option.
// It implements sec.SecureTransport. The identity does all the verifying.
type security struct {
	self     peer.ID
	identity *libp2ptls.Identity
}

// newSecurity has the parameters that libp2p passes, which begin with the protocol.
func newSecurity(_ protocol.ID, self peer.ID, key crypto.PrivKey) (*security, error) {
	identity, err := libp2ptls.NewIdentity(key, timeless())
	return &security{self: self, identity: identity}, err
}

func (*security) ID() protocol.ID { return libp2ptls.ID }

func (s *security) SecureInbound(ctx context.Context, plain net.Conn, id peer.ID) (sec.SecureConn, error) {
	return s.shakeHands(ctx, tls.Server, plain, id)
}

func (s *security) SecureOutbound(ctx context.Context, plain net.Conn, id peer.ID) (sec.SecureConn, error) {
	return s.shakeHands(ctx, tls.Client, plain, id)
}

// shakeHands accepts any peer if id is empty.
func (s *security) shakeHands(
	ctx context.Context, side func(net.Conn, *tls.Config) *tls.Conn, plain net.Conn, id peer.ID,
) (sec.SecureConn, error) {
	config, verified := s.identity.ConfigForPeer(id)
	config.NextProtos = append([]string{yamux.ID}, config.NextProtos...) // That saves a round trip.
	c := &secured{Conn: side(plain, config), self: s.self}
	err := c.HandshakeContext(ctx)
	if err == nil {
		err = c.identify(verified)
	}
	if err != nil {
		_ = plain.Close()
		return nil, err
	}
	return c, nil
}

// secured implements sec.SecureConn.
type secured struct {
	*tls.Conn
	self, remote peer.ID
	remoteKey    crypto.PubKey
}

func (c *secured) identify(verified <-chan crypto.PubKey) (err error) {
	select {
	case c.remoteKey = <-verified:
	default:
	}
	if c.remoteKey == nil {
		return errors.New("the handshake verified no key")
	}
	c.remote, err = peer.IDFromPublicKey(c.remoteKey)
	return err
}

func (c *secured) LocalPeer() peer.ID             { return c.self }
func (c *secured) RemotePeer() peer.ID            { return c.remote }
func (c *secured) RemotePublicKey() crypto.PubKey { return c.remoteKey }

func (c *secured) ConnState() network.ConnectionState {
	if c.ConnectionState().NegotiatedProtocol != yamux.ID {
		return network.ConnectionState{}
	}
	return network.ConnectionState{StreamMultiplexer: yamux.ID, UsedEarlyMuxerNegotiation: true}
}
