package voter

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// Joined tells the machine of a new peer.
func (v *Voter) Joined(peer agreement.Peer) { v.shared.post(agreement.Joined{Peer: peer}) }

// Gossiped takes a message on which gossipsub waits for a verdict. It tells one that the machine
// had no use for from one that builds on a block which it lacks.
func (v *Voter) Gossiped(from agreement.Peer, m agreement.Message) gossip.Verdict {
	head := v.Standing().Head
	ahead := func(r base.Round, prev base.Digest) bool { return r > head.Round && prev != head.Hash }
	early := len(m.Votes) > 0 && ahead(m.Votes[0].Round, m.Votes[0].Prev) ||
		len(m.Proposals) > 0 && ahead(m.Proposals[0].Round, m.Proposals[0].Prev)
	verdict := v.receive(from, m, true)
	if verdict == gossip.Ignore && early {
		return gossip.Early
	}
	return verdict
}

// Sent takes a message that a peer has sent directly.
func (v *Voter) Sent(from agreement.Peer, m agreement.Message) { v.receive(from, m, false) }

// Deliver implements catchup.Follower.
func (v *Voter) Deliver(from agreement.Peer, chain []block.Certified) {
	v.Sent(from, agreement.Message{Chain: chain})
}

// Tentative returns the certified headers that are not committed yet, or none if the node stops.
func (v *Voter) Tentative() []block.Certified {
	chain, _ := await(v.shared, func(l *loop) []block.Certified { return l.replica.Tentative() })
	return chain
}

// gossiped is a message with what gossipsub is to be told of it.
type gossiped struct {
	agreement.Message
	verdict gossip.Verdict
}

// receive returns once the machine has handled a message, which slows a peer down to this node's speed.
func (v *Voter) receive(from agreement.Peer, m agreement.Message, viaGossip bool) gossip.Verdict {
	defer v.late.overhear(m, v.Keys())
	verdict, _ := await(v.shared, func(l *loop) gossip.Verdict { // A node that stops ignores it.
		current := &gossiped{Message: m}
		if viaGossip {
			l.gossiped = current
		}
		l.inspect(m)
		l.handle(agreement.Received{From: from, Message: m})
		l.gossiped = nil
		return current.verdict
	})
	return verdict
}
