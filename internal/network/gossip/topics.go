package gossip

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// MaxBatchBytes bounds a batch of payments. It holds the largest group,
	// and gossipsub's own limit of 1 MiB holds it.
	MaxBatchBytes = 512 << 10
	// maxControlBytes bounds all of a gossipsub frame but its messages' data.
	// Decoded, such bytes take up to 100 times their size.
	maxControlBytes = 16 << 10

	// Gossipsub drops silently past each of these. Its defaults of 32 are less than one step's votes.
	outboundQueue = 512
	validateQueue = 4096
	// Past its limit on validators, gossipsub drops a message and still marks it as seen.
	// So that limit is out of reach, and each peer has limits of its own.
	validators = 1 << 20

	seenFor = 30 * time.Second
	// Gossipsub advertises a message for so many heartbeats of a second, and keeps it for two more.
	// Its default of three would make payments that are long final a third of a busy node's heap.
	advertisedBeats, keptBeats = 1, 3

	// A node asks six peers into its mesh, and turns none away: one who asks may have no other. So meshes
	// average a dozen at most, and only a hub's is larger.
	maxMesh = math.MaxInt32
)

type topics struct{ votes, payments *pubsub.Topic }

func (n *Net) joinTopics() error {
	prefix := fmt.Sprintf("allot/%d/%.16s/", Version, n.Network)
	votes, payments := prefix+"votes", prefix+"payments"
	params := pubsub.DefaultGossipSubParams()
	params.HistoryGossip, params.HistoryLength = advertisedBeats, keptBeats
	params.Dhi, params.OpportunisticGraftTicks = maxMesh, 1
	router, err := pubsub.NewGossipSub(n.ctx, splittingHost{meteredHost{Host: n.host, net: n}},
		pubsub.WithGossipSubParams(params),
		// What is gossiped carries its own signatures, and is the same whoever publishes it.
		pubsub.WithNoAuthor(), pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithMessageIdFn(messageID),
		pubsub.WithFloodPublish(true), pubsub.WithSeenMessagesTTL(seenFor),
		pubsub.WithMaxControlMessageSize(maxControlBytes),
		pubsub.WithPeerOutboundQueueSize(outboundQueue),
		pubsub.WithValidateQueueSize(validateQueue), pubsub.WithValidateThrottle(validators),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(votes, payments)),
		pubsub.WithPeerScore(n.scoring(votes, payments)), pubsub.WithPeerScoreInspect(n.review, reviewInterval),
		pubsub.WithRawTracer(tracer{n, votes}),
	)
	if err != nil {
		return err
	}
	if n.topics.votes, err = n.join(router, votes, n.gossiped); err != nil {
		return err
	}
	if n.topics.payments, err = n.join(router, payments, n.batch); err == nil {
		n.workers.Go(n.watchSubscriptions)
	}
	return err
}

// messageID covers the topic too, or a copy sent to the wrong topic would mark the real one as seen.
func messageID(m *pb.Message) string {
	h := sha256.New()
	h.Write([]byte(m.GetTopic()))
	h.Write(m.Data)
	return string(h.Sum(nil)[:20])
}

// join relays a topic without subscribing to it: the validator is where messages are consumed.
func (n *Net) join(
	router *pubsub.PubSub, name string, take func(*link, *pubsub.Message) Verdict,
) (*pubsub.Topic, error) {
	validate := func(_ context.Context, from peer.ID, m *pubsub.Message) pubsub.ValidationResult {
		if from == n.host.ID() {
			return pubsub.ValidationAccept
		}
		l := n.links.find(from)
		if l == nil {
			n.unsettled.add(m.ID)
			return pubsub.ValidationIgnore
		}
		switch take(l, m) {
		case Accept:
			m.ProtoReflect().SetUnknown(nil) // Padding that the ID does not cover would travel on.
			return pubsub.ValidationAccept
		case Reject:
			return pubsub.ValidationReject
		}
		n.chargeUseless(l)
		return pubsub.ValidationIgnore
	}
	if err := router.RegisterTopicValidator(name, validate, pubsub.WithValidatorConcurrency(validators)); err != nil {
		return nil, err
	}
	topic, err := router.Join(name)
	if err != nil {
		return nil, err
	}
	_, err = topic.Relay()
	return topic, err
}

// Publish gossips this node's own proposals and votes.
func (n *Net) Publish(m agreement.Message) {
	for _, p := range m.Proposals {
		n.publish(n.topics.votes, AppendMessage(nil, agreement.Message{Proposals: []*block.Proposal{p}}))
	}
	for i := range m.Votes {
		n.publish(n.topics.votes, AppendMessage(nil, agreement.Message{Votes: m.Votes[i : i+1]}))
	}
}

// PublishPayments gossips groups of at most MaxBatchBytes in all.
func (n *Net) PublishPayments(groups block.Payset) {
	n.publish(n.topics.payments, appendBatch(nil, groups))
}

func (n *Net) publish(topic *pubsub.Topic, data []byte) {
	if err := topic.Publish(n.ctx, data); err != nil && n.ctx.Err() == nil {
		n.Log.Error("gossipsub refused a message", "topic", topic, "error", err)
	}
}
