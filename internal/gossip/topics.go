package gossip

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/block"
	"github.com/allot-ledger/allot/internal/codec"
)

const (
	// MaxBatchBytes bounds a batch of payments. It holds the largest group, and gossipsub's own limit of 1 MiB holds it.
	MaxBatchBytes = 512 << 10

	// Gossipsub drops silently past each of these. Its defaults of 32 are less than one step's votes.
	outboundQueue = 512
	validateQueue = 1024
	// Votes and payments are throttled apart, so that a flood of payments never costs a vote.
	votesInValidation   = 4096
	batchesInValidation = 128

	seenFor = 30 * time.Second
)

type topics struct{ votes, payments *pubsub.Topic }

func (n *Net) joinTopics() error {
	prefix := fmt.Sprintf("allot/%d/%.16s/", Version, n.Network)
	votes, payments := prefix+"votes", prefix+"payments"
	router, err := pubsub.NewGossipSub(n.ctx, n.host,
		// What is gossiped carries its own signatures, and is the same whoever publishes it.
		pubsub.WithNoAuthor(), pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithMessageIdFn(messageID),
		pubsub.WithFloodPublish(true), pubsub.WithSeenMessagesTTL(seenFor),
		pubsub.WithPeerOutboundQueueSize(outboundQueue), pubsub.WithValidateQueueSize(validateQueue),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(votes, payments)),
	)
	if err != nil {
		return err
	}
	if n.topics.votes, err = n.join(router, votes, votesInValidation, n.gossiped); err != nil {
		return err
	}
	n.topics.payments, err = n.join(router, payments, batchesInValidation, n.batch)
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
func (n *Net) join(router *pubsub.PubSub, name string, concurrency int, take func(agreement.Peer, []byte) Verdict) (*pubsub.Topic, error) {
	validate := func(_ context.Context, from peer.ID, m *pubsub.Message) pubsub.ValidationResult {
		if from == n.host.ID() {
			return pubsub.ValidationAccept
		}
		if l := n.links.find(from); l != nil {
			switch take(l.handle, m.Data) {
			case Accept:
				return pubsub.ValidationAccept
			case Reject:
				return pubsub.ValidationReject
			}
		}
		return pubsub.ValidationIgnore
	}
	if err := router.RegisterTopicValidator(name, validate, pubsub.WithValidatorConcurrency(concurrency)); err != nil {
		return nil, err
	}
	topic, err := router.Join(name)
	if err != nil {
		return nil, err
	}
	_, err = topic.Relay()
	return topic, err
}

// gossiped insists on a single item, so that nothing unverified can ride along with a valid vote.
func (n *Net) gossiped(from agreement.Peer, data []byte) Verdict {
	r := codec.NewReader(data)
	msg := ReadMessage(r)
	if len(msg.Chain) > 0 || len(msg.Proposals)+len(msg.Votes) != 1 {
		r.Fail(errors.New("is not one vote or one proposal"))
	}
	if err := r.Done("gossiped message"); err != nil {
		n.Punish(from, err)
		return Reject
	}
	return n.handler.Gossiped(from, msg)
}

func (n *Net) batch(from agreement.Peer, data []byte) Verdict {
	r := codec.NewReader(data)
	r.Uint64() // The nonce.
	groups := r.Blob(MaxBatchBytes)
	if err := r.Done("batch of payments"); err != nil {
		n.Punish(from, err)
		return Reject
	}
	return n.handler.Payments(from, groups)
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

// PublishPayments gossips groups of at most MaxBatchBytes in all. A nonce lets a repeat past the cache of seen messages.
func (n *Net) PublishPayments(groups block.Payset) {
	size := groups.Size()
	head := codec.AppendCount(codec.Append64(make([]byte, 0, 12+size), rand.Uint64()), size)
	n.publish(n.topics.payments, groups.Append(head))
}

func (n *Net) publish(topic *pubsub.Topic, data []byte) {
	if err := topic.Publish(n.ctx, data); err != nil && n.ctx.Err() == nil {
		n.Log.Error("gossipsub refused a message", "topic", topic, "error", err)
	}
}
