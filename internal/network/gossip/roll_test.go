package gossip

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// closedNode is its own Doorkeeper, which admits whoever shows goodPass.
type closedNode struct {
	*testNode
	roll   atomic.Pointer[Roll]
	passes []member.Pass
	known  atomic.Pointer[map[member.NodeID][]string]
}

var goodPass = member.Pass{Account: base.Address{1}, Signature: sig.Signature{2}}

type keeperOf struct{ *closedNode }

func (k keeperOf) Roll() *Roll                               { return k.roll.Load() }
func (k keeperOf) Passes() []member.Pass                     { return k.passes }
func (k keeperOf) Acquaintances() map[member.NodeID][]string { return *k.known.Load() }

func (k keeperOf) Shown(node member.NodeID, passes []member.Pass) {
	if slices.Contains(passes, goodPass) {
		admitted := map[member.NodeID]bool{node: true}
		maps.Copy(admitted, k.Roll().Admitted)
		k.roll.Store(&Roll{Admitted: admitted})
	}
}

func startClosed(t *testing.T, listen string, passes ...member.Pass) *closedNode {
	n := &closedNode{passes: passes}
	n.roll.Store(new(Roll))
	n.known.Store(new(map[member.NodeID][]string))
	n.testNode = start(t, listen, func(c *Config) { c.Keeper, c.Discover = keeperOf{n}, true })
	return n
}

func setOf(nodes ...*closedNode) map[member.NodeID]bool {
	set := map[member.NodeID]bool{}
	for _, n := range nodes {
		set[nodeOf(n.host.ID())] = true
	}
	return set
}

func (n *closedNode) setRoll(r Roll) {
	n.roll.Store(&r)
	n.ApplyRoll()
}

func (n *closedNode) awaitRebuff(by *closedNode, reason error) {
	n.t.Helper()
	has := func(list []Exclusion, id string) bool {
		return slices.ContainsFunc(list, func(e Exclusion) bool { return e.Peer == id && errors.Is(e.Reason, reason) })
	}
	eventually(n.t, "both know of the refusal", func() bool {
		return has(n.Rebuffs(), by.ID()) && has(by.TurnedAway(), n.ID())
	})
}

func TestAStrangerHearsWhyAndNothingElse(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{overTCP, overQUIC} {
		node := startClosed(t, transport)
		stranger, err := libp2p.New(libp2p.NoListenAddrs, libp2p.DisableRelay())
		must(t, err)
		defer stranger.Close()
		info, err := peer.AddrInfoFromString(node.Listening()[0] + "/p2p/" + node.ID())
		must(t, err)
		served := node.host.Mux().Protocols()
		if !slices.Contains(served, node.dhtProtocol()) || !slices.Contains(served, protocol.ID("/ipfs/id/1.0.0")) {
			t.Fatalf("the node serves only %v", served)
		}
		for _, p := range served {
			var reply []byte
			eventually(t, "the stranger asks", func() bool {
				c, err := stranger.Network().DialPeer(t.Context(), info.ID)
				if err != nil {
					stranger.Peerstore().AddAddrs(info.ID, info.Addrs, time.Hour)
					return false
				}
				request := make([]byte, cardBytes)
				if p == knockProtocol {
					request = []byte{0, 0, 0, 4, 0, 0, 0, 0}
				}
				_ = exchange(t.Context(), c, p, request, func(r io.Reader) (err error) {
					reply, err = io.ReadAll(r)
					return err
				})
				return !c.IsClosed() && (p != knockProtocol || len(reply) > 0)
			})
			if p == knockProtocol && !slices.Equal(reply, []byte{byte(answerStranger)}) || p != knockProtocol && len(reply) > 0 {
				t.Errorf("%s answers %x", p, reply)
			}
		}
		if agent, _ := stranger.Peerstore().Get(info.ID, "AgentVersion"); agent != nil || node.count("joined", 0) > 0 {
			t.Errorf("the stranger has identified %v, or has joined", agent)
		}
		must(t, stranger.Network().ClosePeer(info.ID))
		node.awaitLog("refusing a peer", stranger.ID().String(), "no member vouches")
	}
}

func TestANodeDialsNoStranger(t *testing.T) {
	t.Parallel()
	node, stranger := startClosed(t, overTCP), start(t, overTCP)
	err := node.host.Connect(t.Context(), peer.AddrInfo{ID: stranger.host.ID(), Addrs: stranger.host.Addrs()})
	if err == nil || len(stranger.host.Network().Conns()) > 0 {
		t.Errorf("the dial gave %v", err)
	}
}

func TestTheRollOutweighsTheSettings(t *testing.T) {
	t.Parallel()
	node, other := startClosed(t, overTCP), startClosed(t, overTCP)
	other.dial(node.testNode)
	other.awaitRebuff(node, ErrStranger)
	node.setRoll(Roll{Admitted: setOf(other)})
	other.awaitGossip(node.testNode)
	if len(node.TurnedAway())+len(other.Rebuffs()) > 0 {
		t.Error("a peer that has joined is still reported as refused")
	}

	node.dial(other.testNode)
	node.setRoll(Roll{Barred: setOf(other)})
	node.Send(agreement.Everyone, agreement.Self, vote(5))
	other.awaitRebuff(node, ErrBarred)
	if other.count("sent", 5) > 0 || len(node.Peers()) > 0 {
		t.Error("a barred static peer is still served")
	}
	if _, known := node.ClockLag(); !known {
		t.Error("a held key would wait for the clock of a barred peer")
	}
}

func TestAPassOpensTheDoor(t *testing.T) {
	t.Parallel()
	node, voter := startClosed(t, overQUIC), startClosed(t, overQUIC, member.Pass{}, goodPass)
	voter.connect(node.testNode)
	if refused := node.Stats().RefusedPeers; refused > 0 {
		t.Errorf("%d peers count as refused", refused)
	}
}

// No ledger names the nodes of a network that was founded under rules version 2.
func TestVotersWhoKnowOnlyAThirdNodeMeet(t *testing.T) {
	t.Parallel()
	hub, listed := startClosed(t, overTCP), startClosed(t, overTCP)
	first, second := startClosed(t, overTCP, goodPass), startClosed(t, overTCP, goodPass)
	hub.setRoll(Roll{Admitted: setOf(listed, first, second)})
	for _, n := range []*closedNode{listed, first, second} {
		n.dial(hub.testNode)
	}
	eventually(t, "the voters meet", func() bool {
		return slices.Contains(first.PeerIDs(), second.ID()) && slices.Contains(second.PeerIDs(), first.ID())
	})
	if len(listed.Peers()) > 1 || len(first.Peers()) > 2 {
		t.Errorf("a node that only the third admits has the peers %v", listed.PeerIDs())
	}
}

func TestANodeThatIsBehindOnlyTakesFromABarredPeer(t *testing.T) {
	t.Parallel()
	node, barred := startClosed(t, overTCP), startClosed(t, overTCP)
	node.lagging.Store(true)
	node.setRoll(Roll{Barred: setOf(barred)})
	barred.setRoll(Roll{Admitted: setOf(node)})
	node.dial(barred.testNode)
	eventually(t, "they meet", func() bool { return len(node.Peers()) == 1 && len(barred.Peers()) == 1 })
	node.Send(agreement.Everyone, agreement.Self, vote(5))
	node.Publish(vote(6))
	ask := func(from *closedNode) error {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		_, err := from.Request(ctx, from.Peers()[0], []byte{1})
		return err
	}
	must(t, ask(node))
	if ask(barred) == nil {
		t.Error("the barred peer is answered")
	}
	node.lagging.Store(false)
	eventually(t, "they part", func() bool { return len(node.Peers()) == 0 })
	if barred.count("sent", 5)+barred.count("gossiped", 6) > 0 {
		t.Error("the barred peer was sent votes")
	}
}

func TestANodeWithoutPeersDialsThoseThatItHasMet(t *testing.T) {
	t.Parallel()
	node, other := startClosed(t, overTCP), startClosed(t, overTCP)
	node.setRoll(Roll{Admitted: setOf(other)})
	other.setRoll(Roll{Admitted: setOf(node)})
	node.known.Store(&map[member.NodeID][]string{nodeOf(other.host.ID()): other.Listening()})
	must(t, node.Dial(nil))
	node.awaitGossip(other.testNode)
	eventually(t, "the other knows where it is", func() bool {
		return slices.Contains(other.Acquaintances()[nodeOf(node.host.ID())], node.Listening()[0])
	})
}
