package gossip

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/proto"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// relayedToAll publishes a vote, and reports whether all followers get it. Advertisements reach only a few of them.
func relayedToAll(source *testNode, followers []*testNode, r base.Round) bool {
	source.Publish(vote(r))
	for start := time.Now(); time.Since(start) < time.Second; time.Sleep(10 * time.Millisecond) {
		if !slices.ContainsFunc(followers, func(f *testNode) bool { return f.count("gossiped", r) == 0 }) {
			return true
		}
	}
	return false
}

func TestAHubRelaysToAllItsFollowers(t *testing.T) {
	t.Parallel()
	hub, source := start(t, overTCP, func(c *Config) { c.MaxStrangers = 64 }), start(t, overTCP)
	var followers []*testNode
	for range 24 {
		f := start(t, overTCP)
		f.connect(hub)
		followers = append(followers, f)
	}
	source.connect(hub)
	r := base.Round(0)
	eventually(t, "all followers get one vote", func() bool { r++; return relayedToAll(source, followers, r) })
}

// The hub's mesh is full of followers, and its upstream's of the other voters, so neither lacks peers.
func TestAHubJoinsTheMeshOfThePeerThatBringsItNews(t *testing.T) {
	t.Parallel()
	roomy := func(c *Config) { c.MaxStrangers = 64 }
	hub, upstream := start(t, overTCP, roomy), start(t, overTCP, roomy)
	var voter *testNode
	for range 7 {
		start(t, overTCP).connect(hub)
		voter = start(t, overTCP)
		upstream.connect(voter)
	}
	time.Sleep(1500 * time.Millisecond) // A heartbeat fills the meshes.
	upstream.connect(hub)
	// Advertisements come once a second, so they cannot bring ten votes one after another in three.
	r := base.Round(0)
	eventually(t, "votes are relayed at once", func() bool {
		began := time.Now()
		for range 10 {
			r++
			if !relayedToAll(voter, []*testNode{hub}, r) || time.Since(began) > 3*time.Second {
				return false
			}
		}
		return true
	})
}

func TestAPeerOutsideTheMeshGetsAllThatItAsksFor(t *testing.T) {
	t.Parallel()
	source, relay, outsider := start(t, overTCP), start(t, overTCP), start(t, overTCP)
	source.connect(relay)
	outsider.connect(relay)
	// A newer stream would replace the outsider's own, so the PRUNE goes down that one.
	frame, err := proto.Marshal(&pb.RPC{Control: &pb.ControlMessage{Prune: []*pb.ControlPrune{
		{TopicID: new(relay.topics.votes.String()), Backoff: new(uint64(3600))},
	}}})
	must(t, err)
	time.Sleep(1500 * time.Millisecond) // Until the streams are quiet.
	for _, s := range outsider.host.Network().ConnsToPeer(relay.host.ID())[0].GetStreams() {
		if slices.Contains(pubsub.GossipSubDefaultProtocols, s.Protocol()) && s.Stat().Direction == network.DirOutbound {
			_, err := s.Write(append(binary.AppendUvarint(nil, uint64(len(frame))), frame...))
			must(t, err)
		}
	}
	const count, step = 1500, 250 // A step fits gossipsub's queue.
	all := votes(1, count, 64).Votes
	for sent := 0; sent < count; sent += step {
		source.Publish(agreement.Message{Votes: all[sent : sent+step]})
		relay.await("gossiped", 1, sent+step)
	}
	eventually(t, "the outsider has every vote", func() bool { return outsider.count("gossiped", 1)+outsider.count("sent", 1) >= count })
}
