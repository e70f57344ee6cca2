package gossip

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

func TestEveryChannelWorksOverEachTransportAndAfterARestart(t *testing.T) {
	t.Parallel()
	for name, listen := range map[string]string{"TCP": overTCP, "QUIC": overQUIC} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := start(t, listen), start(t, listen)
			a.connect(b)
			for life := range base.Round(2) {
				a.Publish(vote(1 + life))
				b.await("gossiped", 1+life, 1)
				a.Send(agreement.Everyone, agreement.Self, vote(2))
				a.Offer(Offer{Round: 3})
				a.PublishPayments(block.Payset{{Raw: make([]byte, MaxBatchBytes)}})
				b.await("sent", 2, 1)
				b.await("offered", 3, 1)
				b.await("paid", MaxBatchBytes, 1)

				question := bytes.Repeat([]byte("why"), 400)
				if reply, err := a.Request(t.Context(), a.Peers()[0], question); err != nil || !bytes.Equal(reply, bytes.Repeat(question, 1000)) {
					t.Fatalf("a request got %d bytes and %v", len(reply), err)
				}
				if _, err := a.Request(t.Context(), a.Peers()[0], nil); !errors.Is(err, Refusal("nothing was asked")) {
					t.Fatalf("a refused request got %v", err)
				}

				address, identity := b.Listening()[0], b.Identity
				must(t, b.Close())
				b = start(t, address, func(c *Config) { c.Identity = identity })
				a.awaitGossip(b)
			}
		})
	}
}

func TestPauseKeepsPeersAwayUntilResume(t *testing.T) {
	t.Parallel()
	a, b := pair(t)
	a.dial(b)
	a.Pause()
	eventually(t, "the peer is gone", func() bool { return a.linkWith(b) == nil && b.linkWith(a) == nil })
	sleep(t.Context(), 3*redialInterval)
	if joins := a.count("joined", 0); joins != 1 {
		t.Fatalf("a peer joined %d times", joins)
	}
	a.Resume()
	a.awaitGossip(b)
}

func TestAWrongGenesisIsNamedOnBothSides(t *testing.T) {
	t.Parallel()
	other := base.Digest{2}
	a, b := start(t, overTCP), start(t, overTCP, func(c *Config) { c.Network = other })
	a.dial(b)
	a.awaitLog("refusing a peer", "it has the genesis hash "+other.String(), a.Network.String())
	b.awaitLog("refusing a peer", "it has the genesis hash "+a.Network.String(), other.String())
	if a.count("joined", 0)+b.count("joined", 0) > 0 || a.dhtProtocol() == b.dhtProtocol() {
		t.Fatal("two networks mix")
	}
}

func TestAWrongVersionIsNamedAndHearsOurs(t *testing.T) {
	t.Parallel()
	a, future := start(t, overTCP), start(t, overTCP)
	bare, err := future.newHost()
	must(t, err)
	defer bare.Close()
	heard := make(chan []byte, 1)
	bare.SetStreamHandler(linkProtocol, func(s network.Stream) {
		greeting := make([]byte, 6)
		_, _ = io.ReadFull(s, greeting)
		heard <- greeting
	})
	must(t, bare.Connect(t.Context(), peer.AddrInfo{ID: a.host.ID(), Addrs: a.host.Addrs()}))
	s, err := bare.NewStream(t.Context(), a.host.ID(), linkProtocol)
	must(t, err)
	_, err = s.Write([]byte("allot\x02"))
	must(t, err)
	a.awaitLog("refusing a peer", "version 2, and this node version 1")
	if greeting := <-heard; string(greeting) != "allot\x01" {
		t.Fatalf("the newer node heard %q", greeting)
	}
}

func TestTheAllowlistAdmitsOnlyItsPeersAndStaticOnes(t *testing.T) {
	t.Parallel()
	listed, static, other := start(t, overTCP), start(t, overTCP), start(t, overTCP)
	n := start(t, overTCP, func(c *Config) { c.Allow = []string{listed.ID()} })
	listed.connect(n)
	n.connect(static)
	other.dial(n)
	n.awaitLog("not on the allowlist", other.ID())
	if len(n.Peers()) != 2 {
		t.Fatalf("there are %d peers", len(n.Peers()))
	}
	if _, err := New(Config{Allow: []string{"alice"}}, nil); err == nil || !strings.Contains(err.Error(), `"alice"`) {
		t.Fatalf("a misspelled ID gives %v", err)
	}
}

func TestStrangersCannotLockOutStaticPeers(t *testing.T) {
	t.Parallel()
	n, static := start(t, overTCP, func(c *Config) { c.MaxStrangers = 4 }), start(t, overTCP)
	for range 3 {
		start(t, overTCP).connect(n)
	}
	start(t, overTCP).dial(n)
	n.awaitLog("no room")
	if !n.links.wantsMore() {
		t.Error("strangers who dial in have taken the places for those whom the node chooses")
	}
	// With an address that leads nowhere, so that the static peer has to dial in.
	must(t, n.Dial([]string{"/p2p/" + static.ID()}))
	static.connect(n)
	if peers := n.Stats().Peers; peers != 4 {
		t.Fatalf("there are %d peers", peers)
	}
}

func TestOnlyEd25519IdentitiesAreAdmitted(t *testing.T) {
	_, key, err := crypto.GenerateKeyPair(crypto.Secp256k1, 0)
	must(t, err)
	id, err := peer.IDFromPublicKey(key)
	must(t, err)
	if start(t, overTCP).links.refusal(id, network.DirInbound) == nil {
		t.Fatal("another kind of key is admitted")
	}
}

// The resource manager is asked directly, since it exempts loopback. Nothing is sent.
func TestOneAddressHoldsTwentyNodesButNotAnyNumber(t *testing.T) {
	resources := start(t, overTCP).host.Network().ResourceManager()
	opened := 0
	for ; opened < 1000; opened++ {
		scope, err := resources.OpenConnection(network.DirInbound, true, multiaddr.StringCast("/ip4/192.0.2.1/tcp/1"))
		if err != nil {
			break
		}
		defer scope.Done()
	}
	if opened != connsPerAddress || opened < 20*4 {
		t.Fatalf("one address got %d connections", opened)
	}
}

func TestTheDHTFindsThePeersOfPeers(t *testing.T) {
	t.Parallel()
	discover := func(c *Config) { c.Discover = true }
	hub, a, b, private := start(t, overTCP, discover), start(t, overTCP, discover), start(t, overQUIC, discover), start(t, overTCP)
	for _, n := range []*testNode{private, a, b} {
		n.connect(hub)
	}
	a.awaitGossip(b)
	if len(private.Peers()) != 1 {
		t.Fatal("a node that takes no part in the DHT was found")
	}
}

func TestAPeerWhomGossipsubHasLostIsReconnected(t *testing.T) {
	t.Parallel()
	a, b := pair(t)
	// Gossipsub opens its stream again, but the peer has no reason to name its topics again.
	for _, s := range a.host.Network().ConnsToPeer(b.host.ID())[0].GetStreams() {
		if strings.HasPrefix(string(s.Protocol()), "/meshsub") && s.Stat().Direction == network.DirOutbound {
			must(t, s.Reset())
		}
	}
	eventually(t, "gossipsub forgets the peer", func() bool { return !a.gossipsWith(b) })
	a.awaitGossip(b)
	a.Publish(vote(1))
	b.await("gossiped", 1, 1)
}
