package gossip

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
	"golang.org/x/net/dns/dnsmessage"
)

// record is what the mock resolver says of a name.
type record struct {
	ip    string
	text  string
	delay time.Duration
}

var zone sync.Map // From the first label of a name to its record.

// TestMain sends every query to a mock on loopback.
func TestMain(m *testing.M) {
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	go func() {
		for {
			query := make([]byte, 1500)
			size, from, err := server.ReadFrom(query)
			if err != nil {
				return
			}
			go func() { _, _ = server.WriteTo(answerTo(query[:size]), from) }()
		}
	}()
	net.DefaultResolver.PreferGo = true
	net.DefaultResolver.Dial = func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("udp", server.LocalAddr().String())
	}
	os.Exit(m.Run())
}

func answerTo(query []byte) []byte {
	var m dnsmessage.Message
	if m.Unpack(query) != nil {
		return nil
	}
	q := m.Questions[0]
	label, _, _ := strings.Cut(strings.TrimPrefix(q.Name.String(), "_dnsaddr."), ".")
	found, known := zone.Load(label)
	r, _ := found.(record)
	time.Sleep(r.delay)
	m.Response, m.Authoritative, m.Additionals = true, true, nil
	add := func(body dnsmessage.ResourceBody) {
		m.Answers = append(m.Answers, dnsmessage.Resource{Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: body})
	}
	switch ip, _ := netip.ParseAddr(r.ip); {
	case !known:
		m.RCode = dnsmessage.RCodeNameError
	case q.Type == dnsmessage.TypeA && ip.Is4():
		add(&dnsmessage.AResource{A: ip.As4()})
	case q.Type == dnsmessage.TypeAAAA && ip.Is6():
		add(&dnsmessage.AAAAResource{AAAA: ip.As16()})
	case q.Type == dnsmessage.TypeTXT && r.text != "":
		add(&dnsmessage.TXTResource{TXT: []string{r.text}})
	}
	reply, _ := m.Pack()
	return reply
}

func (n *testNode) port() string { return strings.Split(n.Listening()[0], "/")[4] }

// dialNames gives a peer the addresses that `allot init` makes of names.
func (n *testNode) dialNames(to *testNode, labels ...string) {
	var peers []string
	for _, label := range labels {
		peers = append(peers, fmt.Sprintf("/dns/%s.test/tcp/%s/p2p/%s", label, to.port(), to.ID()),
			fmt.Sprintf("/dns/%s.test/udp/%s/quic-v1/p2p/%s", label, to.port(), to.ID()))
	}
	must(n.t, n.Dial(peers))
}

func TestPeersConnectBehindASlowResolver(t *testing.T) {
	t.Parallel()
	zone.Store("slow", record{ip: "127.0.0.1", delay: 1600 * time.Millisecond})
	zone.Store("slower", record{ip: "127.0.0.1", delay: dialTimeout + 200*time.Millisecond})
	zone.Store("mute", record{delay: time.Hour})
	zone.Store("quick", record{ip: "127.0.0.1"})
	target := start(t, overTCP)
	zone.Store("listed", record{text: fmt.Sprintf("dnsaddr=/dns4/slow.test/tcp/%s/p2p/%s", target.port(), target.ID()), delay: 1600 * time.Millisecond})
	slow, slower, mixed, listed := start(t, overTCP), start(t, overTCP), start(t, overTCP), start(t, overTCP)
	slow.dialNames(target, "slow")
	slower.dialNames(target, "slower")
	mixed.dialNames(target, "mute", "quick")
	must(t, listed.Dial([]string{"/dnsaddr/listed.test/p2p/" + target.ID()}))
	for _, n := range []*testNode{slow, slower, mixed, listed} {
		n.awaitGossip(target)
	}
}

func TestANameIsLookedUpAgainAndOutlastsItsResolver(t *testing.T) {
	t.Parallel()
	probe, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6")
	}
	probe.Close()
	a, b := start(t, overTCP), start(t, "/ip6/::1/tcp/0")
	a.dialNames(b, "moving")
	a.awaitLog("cannot reach a peer", "no such host")
	zone.Store("moving", record{ip: "::1"})
	a.awaitGossip(b)

	zone.Delete("moving")
	b.Pause()
	a.awaitLog("a peer left")
	a.host.Peerstore().ClearAddrs(b.host.ID())
	b.Resume()
	a.await("joined", 0, 2)
}

// reaching lets a node dial only the given ports, as a firewall would.
func reaching(ports ...string) func(*Config) {
	return func(c *Config) {
		c.Discover = true
		c.Transport = libp2p.Transport(tcp.NewTCPTransport, tcp.WithDialerForAddr(func(a multiaddr.Multiaddr) (tcp.ContextDialer, error) {
			if port, _ := a.ValueForProtocol(multiaddr.P_TCP); !slices.Contains(ports, port) {
				return nil, errors.New("no route")
			}
			return new(net.Dialer), nil
		}))
	}
}

func TestANodeBehindAMappedPortIsFoundByItsAnnouncedName(t *testing.T) {
	t.Parallel()
	zone.Store("router", record{ip: "127.0.0.1", delay: 100 * time.Millisecond})
	router, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer router.Close()
	_, mapped, _ := net.SplitHostPort(router.Addr().String())
	hub := start(t, overTCP, reaching())
	hidden := start(t, overTCP, reaching(hub.port()), func(c *Config) { c.Announce = []string{"/dns/router.test/tcp/" + mapped} })
	inside := "127.0.0.1:" + hidden.port()
	go func() {
		for outer, err := router.Accept(); err == nil; outer, err = router.Accept() {
			if inner, err := net.Dial("tcp", inside); err == nil {
				go func() { _, _ = io.Copy(inner, outer); inner.Close() }()
				go func() { _, _ = io.Copy(outer, inner); outer.Close() }()
			}
		}
	}()
	hidden.connect(hub)
	eventually(t, "the hub knows the mapped port", func() bool {
		return strings.Contains(fmt.Sprint(hub.host.Peerstore().Addrs(hidden.host.ID())), "/ip4/127.0.0.1/tcp/"+mapped)
	})
	seeker := start(t, overTCP, reaching(hub.port(), mapped))
	seeker.connect(hub)
	seeker.awaitGossip(hidden)
}

func TestABadAnnouncedAddressIsRefused(t *testing.T) {
	for _, text := range []string{"node.example:4160", "/dns/node.example", ""} {
		if _, err := New(Config{Announce: []string{text}}, nil); !strings.Contains(fmt.Sprint(err), "is not like /dns/") {
			t.Errorf("%q: %v", text, err)
		}
	}
}
