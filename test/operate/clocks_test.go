package operate

import (
	"crypto/x509"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// skewedPeer speaks just enough of docs/formats/peers.md to stay connected and tell a time that the test sets.
type skewedPeer struct {
	host.Host
	skew atomic.Int64
}

// skewedPeer has a certificate that begins an hour before certified, as libp2p's own does.
func (s site) skewedPeer(founder string, skew time.Duration, certified time.Time) *skewedPeer {
	g, err := genesis.Load(s.path(founder + "/genesis.json"))
	s.check(err)
	template := &x509.Certificate{NotBefore: certified.Add(-time.Hour), NotAfter: certified.AddDate(100, 0, 0)}
	p := new(skewedPeer)
	p.skew.Store(int64(skew))
	p.Host, err = libp2p.New(libp2p.ListenAddrStrings("/ip4/127.0.0.1/udp/0/quic-v1"), libp2p.DisableRelay(), libp2p.DisableMetrics(),
		libp2p.Transport(quic.NewTransport, quic.WithTLSIdentityOption(libp2ptls.WithCertTemplate(template))))
	s.check(err)
	s.Cleanup(func() { p.Close() })
	p.SetStreamHandler("/allot/link", func(in network.Stream) {
		go io.Copy(io.Discard, in) //nolint:errcheck // It ends with the connection.
		out, err := p.NewStream(s.Context(), in.Conn().RemotePeer(), "/allot/link")
		hash := g.Hash()
		for frame := append([]byte("allot\x01"), hash[:]...); err == nil; time.Sleep(500 * time.Millisecond) {
			_, err = out.Write(frame)
			frame = []byte{0, 0, 0, 1, 0}
		}
	})
	p.SetStreamHandler("/allot/1/card", func(stream network.Stream) {
		defer stream.Close()
		card := make([]byte, 120)
		_, _ = io.ReadFull(stream, card)
		card[0] = 1
		binary.BigEndian.PutUint64(card[24:], uint64(time.Now().Add(time.Duration(p.skew.Load())).UnixMilli()))
		_, _ = stream.Write(card)
	})
	return p
}

func (p *skewedPeer) address() string { return fmt.Sprintf("%s/p2p/%s", p.Addrs()[0], p.ID()) }

func hasWarning(words string) func(health.Status) bool {
	return func(status health.Status) bool {
		return regexp.MustCompile(words).MatchString(strings.Join(status.Warnings, "\n"))
	}
}

// answer returns the body that a route of a node's API answers with.
func (s site) answer(node, path string) string {
	_, body := s.get(http.DefaultClient, node, path, "api.token")
	return body
}

func (s site) awaitLog(p process, words string) {
	s.Helper()
	for deadline := time.Now().Add(patience); !strings.Contains(p.log.String(), words); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("the log never has %q", words)
		}
	}
}

// twoHours allows for a reading that a busy machine has delayed.
const twoHours = `(2h0m\ds|1h59m5\ds)`

func TestANodeWhoseClockIsOffSaysSoUntilItIsSet(t *testing.T) {
	s := newSite(t)
	s.found("", "a", "b")
	first, second := s.skewedPeer("a", 2*time.Hour, time.Now()), s.skewedPeer("a", 2*time.Hour, time.Now())
	a := s.start("a", "--p2p.peers", first.address()+","+second.address())
	status := s.await("a", "to doubt its clock", hasWarning("This machine's clock is "+twoHours+" behind those of most of its 2 peers"))
	s.contains(status.Summary, "This machine's clock")
	s.contains(s.answer("a", "/ready"), "This machine's clock")
	s.contains(s.answer("a", "/metrics"), "\nallot_clock_off 1\n")
	s.awaitLog(a, "this machine's clock and a peer's differ")

	first.skew.Store(0)
	status = s.await("a", "to blame the other peer", hasWarning("The clock of the peer "+second.ID().String()+" is "+twoHours+" ahead of"))
	if len(status.Warnings) != 1 || strings.Contains(status.Summary+status.NotReady, "clock") {
		t.Fatalf("it still doubts its own: %+v", status)
	}
}

func TestAPeerWhoseCertificateIsFromTheFutureIsNotTakenForAFirewall(t *testing.T) {
	s := newSite(t)
	s.found("", "a", "b")
	a := s.start("a", "--p2p.peers", s.skewedPeer("a", 0, time.Now().Add(2*time.Hour)).address())
	status := s.await("a", "to doubt its clock", hasWarning("clock is over an hour behind"))
	s.contains(status.Summary, "no peers", "clock")
	s.contains(s.answer("a", "/ready"), "clock")
	s.awaitLog(a, "its clock is over an hour ahead")
	if strings.Contains(status.Summary, "firewall") {
		t.Fatal(status.Summary)
	}
}

func TestStrangersClocksRaiseNoAlarmAndOneLineOfTheLog(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	a := s.start("a", "--p2p.listen /ip4/127.0.0.1/udp/0/quic-v1")
	status := s.status("a")
	node, err := peer.AddrInfoFromString(status.Listening[0] + "/p2p/" + status.PeerID)
	s.check(err)
	for range 5 {
		s.check(s.skewedPeer("a", -2*time.Hour, time.Now()).Connect(t.Context(), *node))
	}
	s.await("a", "to have five peers", func(status health.Status) bool { return status.Peers == 5 })
	s.awaitLog(a, "clock")
	if status = s.awaitRounds("a", 3); hasWarning("clock")(status) || strings.Count(a.log.String(), "clock") != 1 {
		t.Fatal(status.Warnings)
	}
}

func TestANodeWarnsWhileBlockTimeStandsStill(t *testing.T) {
	s := newSite(t)
	s.found("", "a")
	tomorrow := fmt.Sprint(`"time_ms": `, time.Now().Add(24*time.Hour+30*time.Minute).UnixMilli())
	s.write("a/genesis.json", regexp.MustCompile(`"time_ms": *\d+`).ReplaceAllString(s.read("a/genesis.json"), tomorrow))
	a := s.start("a")
	s.awaitReady("a")
	s.contains(s.run("status --dir @a"), "WARNING: The last block is dated 24h", "ahead of this machine's clock", "stands still")
	s.contains(s.answer("a", "/metrics"), "\nallot_block_time_lead_seconds 88")
	s.awaitLog(a, "stands still")
}
