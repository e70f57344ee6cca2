package gossip

import (
	"errors"
	"fmt"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

const (
	// Below mutedScore a peer gets no gossip, and below droppedScore it is dropped.
	mutedScore, droppedScore = -200, -500
	// staticScore gets static peers into the mesh, ahead of any stranger.
	staticScore = 200
	// While most of a mesh is below idleScore, as a hub's followers are, the peers who bring news are asked in too.
	idleScore = 1

	reviewInterval = 2 * time.Second
	// maxUnsubscribed is the number of reviews in a row at which gossipsub may lack a connected peer.
	maxUnsubscribed = 3
)

// scoring rewards peers who bring news, and penalises invalid messages and abuse of gossipsub's
// control messages. Nothing counts against slowness, silence or a shared address.
func (n *Net) scoring(names ...string) (*pubsub.PeerScoreParams, *pubsub.PeerScoreThresholds) {
	topics := map[string]*pubsub.TopicScoreParams{}
	for _, name := range names {
		topics[name] = &pubsub.TopicScoreParams{
			TopicWeight: 1, TimeInMeshQuantum: time.Second,
			FirstMessageDeliveriesWeight: 0.5, FirstMessageDeliveriesDecay: 0.95, FirstMessageDeliveriesCap: 50,
			InvalidMessageDeliveriesWeight: -100, InvalidMessageDeliveriesDecay: 0.9,
		}
	}
	params := &pubsub.PeerScoreParams{
		Topics: topics, AppSpecificWeight: staticScore,
		AppSpecificScore: func(id peer.ID) float64 {
			if l := n.links.find(id); l != nil && l.static.Load() {
				return 1
			}
			return 0
		},
		// A slow peer breaks at most one promise of a message for each topic and second, which settles at 20.
		BehaviourPenaltyWeight: -1, BehaviourPenaltyThreshold: 32, BehaviourPenaltyDecay: 0.9,
		DecayInterval: time.Second, DecayToZero: 0.01, RetainScore: shunFor, SeenMsgTTL: seenFor,
	}
	return params, &pubsub.PeerScoreThresholds{
		GossipThreshold:             mutedScore,
		PublishThreshold:            mutedScore,
		GraylistThreshold:           droppedScore,
		OpportunisticGraftThreshold: idleScore,
	}
}

func (n *Net) review(scores map[peer.ID]float64) {
	for id, score := range scores {
		if l := n.links.find(id); l != nil && score < droppedScore {
			n.punish(l, fmt.Errorf("its gossipsub score has fallen to %.0f", score))
		}
	}
}

// watchSubscriptions starts afresh with peers whom gossipsub has lost. It forgets a peer's topics
// when a stream fails, even if a new connection has just named them, and gives up after four such failures.
func (n *Net) watchSubscriptions() {
	for sleep(n.ctx, reviewInterval) {
		subscribed := n.topics.votes.ListPeers()
		for _, l := range n.links.greeted() {
			l.unsubscribed++
			if slices.Contains(subscribed, l.id) {
				l.unsubscribed = 0
			} else if l.unsubscribed >= maxUnsubscribed {
				l.cancel(errors.New("it takes no part in gossip"))
			}
		}
	}
}

// tracer makes up for what gossipsub discards. Its methods run on gossipsub's loop and must not wait.
type tracer struct {
	*Net
	votes string // The topic.
}

func (t tracer) DuplicateMessage(m *pubsub.Message) {
	l := t.links.find(m.ReceivedFrom)
	if l == nil {
		return
	}
	l.cost.charge(repeatCost)
	if m.GetTopic() == t.votes && t.unsettled.has(m.ID) {
		l.waitingVotes.Add(1)
		go t.gossipedAgain(l, m.Data)
	}
}

// DropRPC sends a vote over the link when payments have filled gossipsub's queue to a peer.
func (t tracer) DropRPC(rpc *pubsub.RPC, to peer.ID) {
	for _, m := range rpc.GetPublish() {
		if l := t.links.find(to); l != nil && m.GetTopic() == t.votes {
			t.queue(l, sealed(append(newFrame(kindMessage), m.Data...)))
		} else {
			t.counters.lostMessages.Add(1)
		}
	}
}

func (t tracer) RejectMessage(_ *pubsub.Message, reason string) {
	if reason == pubsub.RejectValidationQueueFull {
		t.counters.lostMessages.Add(1)
	}
}

func (tracer) OnNewOutboundStream(peer.ID, protocol.ID)             {}
func (tracer) OnClosedOutboundStream(peer.ID)                       {}
func (tracer) Join(string)                                          {}
func (tracer) Leave(string)                                         {}
func (tracer) Graft(peer.ID, string)                                {}
func (tracer) Prune(peer.ID, string)                                {}
func (tracer) ValidateMessage(*pubsub.Message)                      {}
func (tracer) DeliverMessage(*pubsub.Message)                       {}
func (tracer) ThrottlePeer(peer.ID)                                 {}
func (tracer) RecvRPC(*pubsub.RPC)                                  {}
func (tracer) SendRPC(*pubsub.RPC, peer.ID)                         {}
func (tracer) SendRPCCompleted(*pubsub.RPC, peer.ID, time.Duration) {}
func (tracer) UndeliverableMessage(*pubsub.Message)                 {}
