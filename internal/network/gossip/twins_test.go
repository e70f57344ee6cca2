package gossip

import (
	"crypto/tls"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/multiformats/go-multistream"
	"github.com/quic-go/quic-go"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func twinOf(n *testNode) func(*Config) { return func(c *Config) { c.Identity = n.Identity } }

func TestTheFirstTwinKeepsItsGossipAndBothLearnOfTheOther(t *testing.T) {
	t.Parallel()
	for name, listen := range map[string]string{"TCP": overTCP, "QUIC": overQUIC} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hub, first := start(t, listen), start(t, listen)
			hub.connect(first) // So the first has the proof from a stranger.
			second := start(t, listen, twinOf(first))
			second.dial(hub)
			eventually(t, "all three know", func() bool { return len(hub.Twins())+len(first.Twins())+len(second.Twins()) == 3 })
			first.Publish(vote(1))
			hub.await("gossiped", 1, 1)
			hub.Publish(vote(2))
			first.await("gossiped", 2, 1)
			if hub.count("joined", 0) != 1 || second.count("joined", 0) != 0 {
				t.Fatal("the twins have changed places")
			}
		})
	}
}

func TestAStrangersTwinIsOnlyLogged(t *testing.T) {
	t.Parallel()
	node, stranger := pair(t)
	start(t, overTCP, twinOf(stranger)).dial(node)
	node.awaitLog("two nodes run with one peer.key", stranger.ID())
	if twins := node.Twins(); len(twins) > 0 {
		t.Fatal(twins)
	}
}

func TestOnlyALiveTwinsCardIsProof(t *testing.T) {
	seed := sig.RandomSeed()
	node, twin, stranger := newProcess(seed, 0), newProcess(seed, 0), newProcess(sig.RandomSeed(), 0)
	answer := func(p process, shown card) card { own, _ := p.answer(shown); return own }
	own := answer(node, card{})
	forged := answer(stranger, own)
	forged.answers = own.made
	forged.signature = stranger.key.Sign(forged.signed())
	postdated := own
	postdated.made.uptime += time.Hour
	for name, shown := range map[string]card{
		"its own card":                   answer(node, own),
		"a card of an earlier run":       answer(twin, card{}),
		"a stranger's card":              forged,
		"a twin's answer to a false one": answer(twin, postdated),
	} {
		if _, hasTwin := node.answer(shown); hasTwin {
			t.Errorf("%s is taken for proof", name)
		}
	}
	proof := answer(twin, own)
	if _, hasTwin := node.answer(proof); !hasTwin {
		t.Error("the proof is not taken")
	}
	node.started = node.started.Add(-time.Minute)
	if _, hasTwin := node.answer(proof); hasTwin {
		t.Error("an old proof is taken")
	}
}

// cable carries one connection to a node until it is cut, and then neither carries nor closes it.
type cable struct {
	net.Conn
	cut *atomic.Bool
}

func (c cable) Write(b []byte) (int, error) {
	if c.cut.Load() {
		return len(b), nil
	}
	return c.Conn.Write(b)
}

func TestANodeThatComesBackElsewhereAfterAPowerCutIsNoTwin(t *testing.T) {
	t.Parallel()
	hub, before, cut := start(t, overTCP), start(t, overTCP), new(atomic.Bool)
	port, err := manet.Listen(multiaddr.StringCast(overTCP))
	must(t, err)
	defer port.Close()
	far, err := manet.Dial(multiaddr.StringCast(hub.Listening()[0]))
	must(t, err)
	defer far.Close()
	must(t, before.Dial([]string{port.Multiaddr().String() + "/p2p/" + hub.ID()}))
	near, err := port.Accept()
	must(t, err)
	defer near.Close()
	go io.Copy(cable{far, cut}, near) //nolint:errcheck // It ends with the test.
	go io.Copy(cable{near, cut}, far) //nolint:errcheck // Likewise.
	before.awaitGossip(hub)

	cut.Store(true)
	must(t, before.Close())
	after := start(t, overTCP, twinOf(before))
	after.connect(hub)
	if hub.Stats().RefusedPeers > 0 || len(after.Twins()) > 0 {
		t.Fatal("it was taken for a twin")
	}
}

func TestANodesCertificatesSuitAnyClock(t *testing.T) {
	t.Parallel()
	n, visitor := start(t, overTCP), start(t, overTCP)
	must(t, n.Listen([]string{overQUIC}))
	identity, err := libp2ptls.NewIdentity(visitor.host.Peerstore().PrivKey(visitor.host.ID()))
	must(t, err)
	for _, listening := range n.Listening() {
		_, address, err := manet.DialArgs(multiaddr.StringCast(strings.TrimSuffix(listening, "/quic-v1")))
		must(t, err)
		config, _ := identity.ConfigForPeer(n.host.ID())
		var state tls.ConnectionState
		if strings.HasSuffix(listening, "/quic-v1") {
			conn, err := quic.DialAddr(t.Context(), address, config, nil)
			must(t, err)
			state = conn.ConnectionState().TLS
			must(t, conn.CloseWithError(0, ""))
		} else {
			plain, err := net.Dial("tcp", address)
			must(t, err)
			must(t, multistream.SelectProtoOrFail(libp2ptls.ID, plain))
			conn := tls.Client(plain, config)
			must(t, conn.Handshake())
			state = conn.ConnectionState()
			_ = conn.Close()
		}
		if c := state.PeerCertificates[0]; c.NotBefore.Unix() > 0 || c.NotAfter.Year() < 9999 {
			t.Errorf("%s is valid only from %s to %s", listening, c.NotBefore, c.NotAfter)
		}
	}
}
