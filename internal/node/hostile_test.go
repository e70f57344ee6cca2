package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	stdnet "net"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	// memoryCap holds both nodes and all who abuse them.
	memoryCap = 256 << 20
	// An abuse is repeated this often at most.
	maxBursts = 100
)

// capMemory fails the test if the live heap ever passes memoryCap.
func capMemory(t *testing.T) {
	previous := debug.SetMemoryLimit(memoryCap)
	var watcher sync.WaitGroup
	t.Cleanup(func() { watcher.Wait(); debug.SetMemoryLimit(previous) })
	watcher.Go(func() {
		live, peak := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, uint64(0)
		for ; t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			metrics.Read(live)
			peak = max(peak, live[0].Value.Uint64())
		}
		t.Logf("the live heap peaked at %d MB", peak>>20)
		if peak > memoryCap {
			t.Errorf("that is over the cap of %d MB", memoryCap>>20)
		}
	})
}

// stranger returns a peer of the first node that sends whatever it is told to.
func (f *founders) stranger() *gossip.Net {
	net, err := realMachine.newNet(config.Dir(f.TempDir()), config.Config{}, f.genesis.Hash(), f.genesis.Params, slog.New(slog.DiscardHandler), bystander{}, nil)
	f.must(err)
	f.must(net.Dial(f.addresses()[:1]))
	f.eventually("a stranger connects", func() bool { return len(net.Peers()) == 1 })
	return net
}

// stall opens streams to the first node, writes to each and then does no more.
func (f *founders) stall(protocolID protocol.ID, streams int, first []byte) {
	h, err := libp2p.New(libp2p.NoListenAddrs, libp2p.Transport(tcp.NewTCPTransport), libp2p.DisableRelay(), libp2p.DisableMetrics())
	f.must(err)
	f.Cleanup(func() { _ = h.Close() })
	h.SetStreamHandler("/allot/link", func(network.Stream) {})
	target, err := gossip.ParsePeers(f.addresses()[:1])
	f.must(errors.Join(err, h.Connect(f.Context(), target[0])))
	hash := f.genesis.Hash()
	link, err := h.NewStream(f.Context(), target[0].ID, "/allot/link")
	f.must(err)
	// After hello, a frame that claims 25 MB and never comes.
	_, err = link.Write(codec.AppendCount(append([]byte("allot\x01"), hash[:]...), 25<<20))
	f.must(err)
	for range streams {
		if s, err := h.NewStream(f.Context(), target[0].ID, protocolID); err == nil {
			_, _ = s.Write(first) // The node may have had enough.
		}
	}
}

// stallClients opens connections to a node's API, sends each a request with the given headers filled in, and does no more.
func (f *founders) stallClients(n *Node, count int, request string) {
	token, err := n.dir.Token()
	f.must(err)
	for range count {
		conn, err := stdnet.Dial("tcp", n.APIAddress())
		f.must(err)
		f.Cleanup(func() { _ = conn.Close() })
		_, err = fmt.Fprintf(conn, request, "Host: node\r\nX-Algo-API-Token: "+token+"\r\n")
		f.must(err)
	}
}

func TestHonestPaymentsConfirmWhileStrangersAbuseANode(t *testing.T) {
	capMemory(t)
	f := foundNetwork(t, 2, 3, func(*genesis.Params) {})
	victim, payer, voter := f.nodes[0], ledgertest.NewUser(2), f.genesis.Alloc[1].Address
	f.awaitRound(victim, 1)
	serial := 0
	pay := func() {
		serial++
		g := f.payment(payer, voter, serial)
		f.must(f.nodes[1].Submit(g))
		f.awaitConfirmed(victim, g)
	}

	signature := make([]byte, 4<<10)
	votes := func(burst int, slot func(*block.Tip, int) base.Slot, prev base.Digest) (m agreement.Message) {
		tip := victim.ledger.Final().Tip()
		for i := range 500 {
			ballot := block.Ballot{Slot: slot(tip, i), Prev: tip.Hash, Value: base.Digest{1, byte(burst), byte(i), byte(i >> 8)}}
			if !prev.IsZero() {
				ballot.Prev = prev
			}
			m.Votes = append(m.Votes, &block.Vote{Ballot: ballot, Voter: voter, Signature: signature})
		}
		return m
	}
	proposals := func(burst int, ahead base.Round) (m agreement.Message) {
		for i := range 500 {
			h := victim.ledger.Final().Tip().Empty()
			h.Proposer, h.Round, h.Prev[0], h.PaysetRoot = base.Address{1, byte(i)}, h.Round+ahead, h.Prev[0]+byte(ahead), base.Digest{byte(burst), byte(i >> 8)}
			m.Proposals = append(m.Proposals, &block.Proposal{Header: h, Signature: signature})
		}
		return m
	}
	both := func(net *gossip.Net, m agreement.Message) {
		net.Publish(m)
		net.Send(agreement.Everyone, agreement.Self, m)
	}
	var forged, unfunded block.Payset
	for i := range 200 {
		raw := bytes.Clone(f.payment(payer, voter, -1-i).Raw)
		raw[20] ^= 1 // In the signature.
		forged = append(forged, &txn.Group{Raw: raw})
		unfunded = append(unfunded, f.payment(ledgertest.NewUser(99), voter, i))
	}
	unfunded = slices.Repeat(unfunded, 8)

	for _, abuse := range []struct {
		name  string
		send  func(net *gossip.Net, burst int)
		until func(before, now gossip.Stats) bool
	}{
		{"votes for far rounds", func(net *gossip.Net, burst int) {
			both(net, votes(burst, func(tip *block.Tip, i int) base.Slot {
				return base.Slot{Round: tip.Round + 3 + base.Round(i)<<20, Step: 2}
			}, base.Digest{1}))
		}, received},
		{"votes for the next rounds on unknown branches", func(net *gossip.Net, burst int) {
			both(net, votes(burst, func(tip *block.Tip, i int) base.Slot { return base.Slot{Round: tip.Round + 3, Step: 2 + base.Step(i)} }, base.Digest{1}))
		}, received},
		{"forged votes for far steps", func(net *gossip.Net, burst int) {
			both(net, votes(burst, func(tip *block.Tip, i int) base.Slot {
				return base.Slot{Round: tip.Round + 1, Step: 1000 + base.Step(i)}
			}, base.Digest{}))
		}, dropped},
		{"proposals on unknown branches", func(net *gossip.Net, burst int) { both(net, proposals(burst, 1)) }, received},
		{"forged proposals", func(net *gossip.Net, burst int) { both(net, proposals(burst, 0)) }, dropped},
		{"forged payments", func(net *gossip.Net, _ int) { net.PublishPayments(forged) }, dropped},
		{"unfunded payments", func(net *gossip.Net, _ int) { net.PublishPayments(unfunded) }, skipped},
	} {
		t.Log(abuse.name)
		net, before := f.stranger(), victim.net.Stats()
		ctx, cancel := context.WithCancel(t.Context())
		var sender sync.WaitGroup
		var sent atomic.Int32
		sender.Go(func() {
			for ; sent.Load() < maxBursts && ctx.Err() == nil; time.Sleep(30 * time.Millisecond) {
				abuse.send(net, int(sent.Add(1)))
			}
		})
		f.eventually("the abuse begins", func() bool { return sent.Load() > 0 })
		pay()
		f.eventually(abuse.name+" have their effect", func() bool { return abuse.until(before, victim.net.Stats()) })
		cancel()
		sender.Wait()
		f.must(net.Close())
	}

	for range 6 {
		f.stall("/allot/1/request", 20, codec.AppendCount(nil, 500<<10))
	}
	f.stall("/meshsub/1.2.0", 20, []byte{0xff, 0xff, 0x3f})
	f.stallClients(victim, 2000, "GET /v2/status/wait-for-block-after/999999 HTTP/1.1\r\n%s\r\n")
	f.stallClients(victim, 500, "POST /v2/transactions HTTP/1.1\r\n%sContent-Length: 400000\r\n\r\nslow")
	pay()
	serial++
	api := paytest.Connect(t, victim.APIURL(), paytest.Must(victim.dir.Token())(t))
	paytest.Must(api.SendAndWait(paytest.Context(t), f.payment(payer, voter, serial)))(t)
	if s := f.nodes[1].net.Stats(); s.DroppedPeers != 0 || s.Throttles != 0 {
		t.Errorf("the abuse was passed on: the other node counts %+v", s)
	}
}

func received(before, now gossip.Stats) bool { return now.ReceivedBytes > before.ReceivedBytes+16<<20 }
func dropped(before, now gossip.Stats) bool  { return now.DroppedPeers > before.DroppedPeers }
func skipped(before, now gossip.Stats) bool  { return now.SkippedBatches > before.SkippedBatches }
