package operate

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestANodeAnswersWhileItFetchesASnapshot(t *testing.T) {
	s := newSite(t)
	s.found("--param checkpoint_interval=20", "voter")
	s.join("late", "voter")
	voter := s.start("voter")
	trusted := s.await("voter", "to name a checkpoint", func(status health.Status) bool { return status.Final > 45 })
	voter.stop()

	s.start("late", fmt.Sprintf("--chain.trusted_block %d:%s", trusted.Final, trusted.FinalHash))
	url, asking := s.read("late/api.url"), fmt.Sprint("trusted block ", trusted.Final)
	for _, want := range []struct {
		path, token string
		status      int
		text        string
	}{
		{"/health", "", 200, ""},
		{"/ready", "", 503, asking},
		{"/v2/status", "api.token", 503, asking},
		{"/metrics", "api.token", 200, "\nallot_ready 0\n"},
		{"/allot/v1/status", "api.token", 200, `"condition":"catching-up"`},
		{"/allot/v1/status", "", 401, ""},
	} {
		if status, body := s.get(http.DefaultClient, "late", want.path, want.token); status != want.status || !strings.Contains(body, want.text) {
			t.Errorf("%+v: got %d %.2000s", want, status, body)
		}
	}
	s.contains(s.run("status --dir @late"), asking, "no peers")
	s.refused("snapshot", "voting register %s --dir @late -o @never.tx", addressOf("late"))

	s.start("voter")
	for deadline := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		if code, _ := s.get(http.DefaultClient, "late", "/health", ""); code != http.StatusOK || time.Now().After(deadline) {
			t.Fatalf("/health answers %d, and the node is not ready", code)
		}
		if code, _ := s.get(http.DefaultClient, "late", "/ready", ""); code == http.StatusOK {
			break
		}
	}
	if now := s.read("late/api.url"); now != url {
		t.Fatalf("the API moved from %s to %s", url, now)
	}
}

func TestANodeAnnouncesItsHost(t *testing.T) {
	s := newSite(t)
	outside := paytest.FreeHost(t)
	s.found("", "a")
	s.run("init --dir @b --genesis @a/genesis.json --host %s --p2p.listen /ip4/127.0.0.1/tcp/0 --api.listen 127.0.0.1:0", outside)
	s.start("b")
	status := s.status("b")
	node, err := peer.AddrInfoFromString(status.Listening[0] + "/p2p/" + status.PeerID)
	s.check(err)
	visitor, err := libp2p.New(libp2p.NoListenAddrs, libp2p.Transport(tcp.NewTCPTransport), libp2p.DisableRelay(), libp2p.DisableMetrics())
	s.check(err)
	defer visitor.Close()
	// The node drops at once a peer that refuses its link, perhaps before it has told its addresses.
	visitor.SetStreamHandler("/allot/link", func(network.Stream) {})
	s.check(visitor.Connect(t.Context(), *node))
	want := multiaddr.StringCast("/ip4/" + strings.Replace(outside, ":", "/tcp/", 1))
	if got := visitor.Peerstore().Addrs(node.ID); !slices.ContainsFunc(got, want.Equal) {
		t.Fatalf("it announces %v, without %s", got, want)
	}
}

func TestANodeWithANameIsReachedOverIPv6(t *testing.T) {
	s := newSite(t)
	probe, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6")
	}
	probe.Close()
	_, port, _ := net.SplitHostPort(paytest.FreeHost(t))
	s.found("", "a")
	s.run("init --dir @b --genesis @a/genesis.json --host only6.test:%s --api.listen 127.0.0.1:0", port)
	s.start("b", "--p2p.announce=") // So that the name is not looked up.
	s.start("a", fmt.Sprintf("--p2p.discover=false --p2p.peers /ip6/::1/tcp/%s/p2p/%s", port, s.status("b").PeerID))
	s.awaitReady("b")
}
