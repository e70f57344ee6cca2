package gossip

import (
	"bytes"
	"errors"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

func (n *testNode) sendRaw(to *testNode, raw []byte) { n.queue(n.linkWith(to), raw) }

func (n *testNode) openRequest(to *testNode, raw []byte) network.Stream {
	s, err := n.host.NewStream(n.t.Context(), to.host.ID(), requestProtocol)
	must(n.t, err)
	_, err = s.Write(raw)
	must(n.t, err)
	return s
}

func TestAPeerWhoSendsWhatNoNodeWouldIsDropped(t *testing.T) {
	t.Parallel()
	huge := []byte{0xff, 0xff, 0xff, 0xff}
	frameOf := func(m agreement.Message) []byte { return sealed(AppendMessage(newFrame(kindMessage), m)) }
	for reason, send := range map[string]func(from, to *testNode){
		"a frame of 4294967295 bytes": func(from, to *testNode) { from.sendRaw(to, huge) },
		"where the limit is 524352":   func(from, to *testNode) { from.openRequest(to, huge) },
		"unknown kind 9":              func(from, to *testNode) { from.sendRaw(to, sealed(newFrame(9))) },
		"1024 votes":                  func(from, to *testNode) { from.sendRaw(to, frameOf(votes(1, votesPerFrame+1, 0))) },
		"is not one vote":             func(from, _ *testNode) { from.publish(from.topics.votes, AppendMessage(nil, votes(1, 2, 0))) },
		"batch of payments":           func(from, _ *testNode) { from.publish(from.topics.payments, huge) },
		"gossipsub score": func(from, to *testNode) {
			to.setJudge(func(*block.Vote) Verdict { return Reject })
			from.Publish(votes(1, 20, 0))
		},
		"keeps sending more": func(from, to *testNode) { from.sendRaw(to, bytes.Repeat(sealed(newFrame(kindPing)), 1<<20)) },
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			n, stranger := pair(t)
			if reason == "keeps sending more" {
				n.linkWith(stranger).held.charge(credit - time.Second) // To shorten the test.
			}
			send(stranger, n)
			n.awaitLog("dropping a peer", reason)
			eventually(t, "the peer is gone", func() bool { return n.linkWith(stranger) == nil })
			if err := n.links.refusal(stranger.host.ID(), network.DirInbound); !errors.Is(err, errShunned) {
				t.Fatalf("it can come back at once: %v", err)
			}
		})
	}
}

func TestUselessGossipIsChargedButForgivenWhileTheNodeLags(t *testing.T) {
	t.Parallel()
	n, stranger := pair(t)
	n.lagging.Store(true)
	n.setJudge(func(*block.Vote) Verdict { return Ignore })
	l := n.linkWith(stranger)
	paidAt := func() time.Time { return time.Now().Add(l.cost.owed()) }
	l.cost.charge(credit - time.Second)
	before := paidAt()
	stranger.Publish(votes(1, 400, 0))
	n.await("gossiped", 1, 400)
	if charged := paidAt().Sub(before); charged < 390*uselessCost {
		t.Fatalf("400 useless votes cost %s", charged)
	}

	l.held.charge(credit)
	l.cost.charge(credit - l.cost.owed() + time.Second)
	stranger.Publish(vote(2))
	n.await("gossiped", 2, 1)
	if s := n.Stats(); s.DroppedPeers != 0 {
		t.Fatalf("a lagging node counts %+v", s)
	}
	n.lagging.Store(false)
	l.cost.charge(2 * credit)
	n.awaitLog("dropping a peer", errExcessive.Error())
}

// One peer's votes hang in the handler, as they would on a busy machine or behind costly junk.
func TestABacklogDelaysOnlyItsSenderAndLosesNothing(t *testing.T) {
	t.Parallel()
	n, busy := pair(t)
	other := start(t, overTCP)
	other.connect(n)
	stuck := make(chan struct{})
	n.setJudge(func(v *block.Vote) Verdict {
		if v.Round == 1 {
			select {
			case <-stuck:
			case <-t.Context().Done():
			}
		}
		return Ignore
	})
	const backlog = 2 * maxWaitingVotes
	busy.Publish(votes(1, 2*votesInHand, 1))
	l := n.linkWith(busy)
	eventually(t, "votes wait", func() bool { return l.waitingVotes.Load() == 2*votesInHand })

	// It is first with an honest vote, which now waits. The other peer's copy must get through.
	busy.Publish(vote(2))
	eventually(t, "the vote waits", func() bool {
		topic := n.topics.votes.String()
		return n.unsettled.has(messageID(&pb.Message{Topic: &topic, Data: AppendMessage(nil, vote(2))}))
	})
	other.Publish(vote(2))
	n.await("sent", 2, 1)

	busy.Publish(votes(1, backlog, 2))
	other.Publish(vote(3))
	n.await("gossiped", 3, 1)
	close(stuck)
	eventually(t, "all arrive", func() bool { return n.count("gossiped", 1)+n.count("sent", 1) >= 2*votesInHand+backlog })
	if s := n.Stats(); s.DroppedPeers+s.LostMessages != 0 {
		t.Fatalf("the node counts %+v", s)
	}
}

func TestTheSeenCacheHidesNothingThatIsStillWanted(t *testing.T) {
	t.Parallel()
	n, first := pair(t)
	second := start(t, overTCP)
	second.connect(n)
	n.setJudge(func(v *block.Vote) Verdict {
		if v.Round == 1 {
			return Early
		}
		return Ignore
	})
	first.Publish(vote(1))
	first.Publish(vote(2))
	topic := n.topics.votes.String()
	eventually(t, "the early vote is noted", func() bool {
		return n.unsettled.has(messageID(&pb.Message{Topic: &topic, Data: AppendMessage(nil, vote(1))}))
	})
	n.await("gossiped", 2, 1)
	second.Publish(vote(2))
	second.Publish(vote(1))
	n.await("sent", 1, 1)
	if n.count("sent", 2)+n.count("gossiped", 2) != 1 || second.count("gossiped", 2) != 0 {
		t.Fatal("a vote that was judged useless was handled again or relayed")
	}

	first.Send(agreement.Everyone, agreement.Self, vote(2))
	n.await("sent", 2, 1)
	for range 2 {
		first.PublishPayments(block.Payset{{Raw: []byte("payment")}})
	}
	n.await("paid", 7, 2)
}

func TestAVoteThatGossipsubDropsGoesByTheLink(t *testing.T) {
	t.Parallel()
	a, b := pair(t)
	topic := a.topics.votes.String()
	dropped := &pubsub.RPC{RPC: pb.RPC{Publish: []*pb.Message{{Topic: &topic, Data: AppendMessage(nil, vote(1))}}}}
	tracer{a.Net, topic}.DropRPC(dropped, b.host.ID())
	b.await("sent", 1, 1)
}

func TestFutilePaymentsGetBatchesSkippedButNotVotes(t *testing.T) {
	t.Parallel()
	n, stranger := pair(t)
	n.Futile(n.Peers()[0], int(2*patience/futileByteCost))
	stranger.PublishPayments(block.Payset{{Raw: []byte("payment")}})
	stranger.Publish(vote(1))
	n.await("gossiped", 1, 1)
	eventually(t, "the batch is skipped", func() bool { return n.Stats().SkippedBatches == 1 })
	if n.count("paid", 7) != 0 || len(n.Peers()) != 1 {
		t.Fatal("the batch was handled, or the peer dropped")
	}
}

func TestRequestsThatAreNeverReadHoldUpOnlyTheirSender(t *testing.T) {
	t.Parallel()
	n, slow := pair(t)
	for range maxServed {
		slow.openRequest(n, codec.AppendBlob(nil, make([]byte, 600)))
	}
	eventually(t, "the replies wait", func() bool { return n.linkWith(slow).serving.Load() == maxServed })
	if _, err := slow.Request(t.Context(), slow.Peers()[0], []byte{1}); !errors.Is(err, Refusal(errBusy.Error())) {
		t.Fatalf("one more request got %v", err)
	}
	other := start(t, overTCP)
	other.connect(n)
	_, err := other.Request(t.Context(), other.Peers()[0], make([]byte, 600))
	must(t, err)
}

func TestASilentPeerIsLetGoButNotShunned(t *testing.T) {
	t.Parallel()
	n, silent := pair(t)
	silent.host.SetStreamHandler(requestProtocol, func(network.Stream) {})
	if _, err := n.Request(t.Context(), n.Peers()[0], []byte{1}); err == nil {
		t.Fatal("a request that is never answered succeeds")
	}
	must(t, n.links.refusal(silent.host.ID(), network.DirInbound))
}

func TestAnAddressCannotBringOneOffenderAfterAnother(t *testing.T) {
	t.Parallel()
	n, stranger := pair(t)
	origin := n.linkWith(stranger).origin
	n.Punish(n.Peers()[0], errors.New("a forgery"))
	if n.links.offenders.meters[origin] == nil || n.links.offenders.bars(origin) {
		t.Fatal("one offence is not noted, or bars the whole address")
	}
	for range 2 * patience / offenceCost {
		n.links.offenders.charge(origin)
	}
	start(t, overTCP).dial(n)
	n.awaitLog("refusing a peer", errOffender.Error())
	n.connect(start(t, overTCP))
}

func TestALongListOfVotesIsHandledInTurns(t *testing.T) {
	t.Parallel()
	n, stranger := pair(t)
	stranger.Send(agreement.Everyone, agreement.Self, votes(1, 100, block.MaxSignatureBytes))
	n.await("sent", 1, 100)
	if turns, got := n.count("turn", 0), n.count("sent", 1); turns != 8 || got != 100 {
		t.Fatalf("%d votes came in %d turns", got, turns)
	}
}
