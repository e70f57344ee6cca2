package cluster

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// wantChain starts a request for certified headers, as docs/formats/peers.md lays down.
const wantChain = 1

// letter is one proposal, one vote or one certified header on its way into a node.
type letter struct {
	from, to *host
	base.Slot
	agreement.Message
}

// delay reports whether a letter has to wait.
type delay func(letter) bool

// post holds letters back for any length of time. A cable cannot: nodes hang up on one that is silent.
type post struct {
	mu     sync.Mutex
	delays map[*delay]bool
	held   []heldLetter
}

type heldLetter struct {
	letter
	box  *mailbox
	peer agreement.Peer
}

// replace swaps one delay for another, of which either may be nil, and delivers what no longer has to wait.
func (p *post) replace(old *delay, next delay) *delay {
	var due []heldLetter
	p.mu.Lock()
	delete(p.delays, old)
	if next != nil {
		p.delays[&next] = true
	}
	p.held = slices.DeleteFunc(p.held, func(h heldLetter) bool {
		waits := p.waitsLocked(h.letter)
		if !waits {
			due = append(due, h)
		}
		return !waits
	})
	p.mu.Unlock()
	for _, h := range due {
		h.box.Handler.Sent(h.peer, h.Message)
	}
	return &next
}

func (p *post) waitsLocked(l letter) bool {
	for d := range maps.Keys(p.delays) {
		if (*d)(l) {
			return true
		}
	}
	return false
}

func (p *post) waits(l letter) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.waitsLocked(l)
}

// mailbox stands between a node's gossip and the rest of it.
type mailbox struct {
	gossip.Handler
	*life
}

// sender finds the host behind a handle. It is remembered, since the node may speak of a peer who has left.
func (b *mailbox) sender(p agreement.Peer) *host {
	if b.peer(p) == nil {
		if h := b.hostOf(b.net.IDOf(p)); h != nil {
			b.peers.Store(p, h)
		}
	}
	return b.peer(p)
}

// sift returns the part of a message that need not wait.
func (b *mailbox) sift(peer agreement.Peer, m agreement.Message) (rest agreement.Message) {
	from, p := b.sender(peer), &b.post
	if from == nil {
		return rest
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	passes := func(slot base.Slot, part agreement.Message) bool {
		l := letter{from, b.host, slot, part}
		waits := p.waitsLocked(l)
		if waits {
			p.held = append(p.held, heldLetter{l, b, peer})
		}
		return !waits
	}
	for i, c := range m.Chain {
		if passes(slotOf(c), agreement.Message{Chain: m.Chain[i : i+1]}) {
			rest.Chain = append(rest.Chain, c)
		}
	}
	for i, proposal := range m.Proposals {
		if !b.villain.signed(proposal.Proposer) &&
			passes(proposal.Vote().Slot, agreement.Message{Proposals: m.Proposals[i : i+1]}) {
			rest.Proposals = append(rest.Proposals, proposal)
		}
	}
	for i, v := range m.Votes {
		if !b.villain.signed(v.Voter) && passes(v.Slot, agreement.Message{Votes: m.Votes[i : i+1]}) {
			rest.Votes = append(rest.Votes, v)
		}
	}
	return rest
}

func slotOf(c block.Certified) base.Slot {
	return base.Slot{Round: c.Round, Step: c.Certificate.Step()}
}

func (b *mailbox) Joined(p agreement.Peer) {
	b.sender(p)
	b.Handler.Joined(p)
}

func (b *mailbox) Gossiped(p agreement.Peer, m agreement.Message) gossip.Verdict {
	if b.sift(p, m).IsEmpty() {
		return gossip.Early
	}
	return b.Handler.Gossiped(p, m)
}

func (b *mailbox) Sent(p agreement.Peer, m agreement.Message) {
	if rest := b.sift(p, m); !rest.IsEmpty() {
		b.Handler.Sent(p, rest)
	}
}

// Serve loses a reply whose last header would have to wait, or catching up would undo every delay.
func (b *mailbox) Serve(p agreement.Peer, request []byte) ([]byte, error) {
	reply, err := b.Handler.Serve(p, request)
	if err != nil {
		return nil, err
	}
	if to := b.sender(p); to != nil && request[0] == wantChain {
		chain := decodeChain(reply).chain
		if n := len(chain); n > 0 && b.post.waits(letter{
			from: b.host, to: to, Slot: slotOf(chain[n-1]), Message: agreement.Message{Chain: chain},
		}) {
			return nil, errors.New("the reply is lost")
		}
	}
	if b.villain != nil {
		return b.villain.spoil(b.life, request, reply)
	}
	return reply, nil
}

// chainReply is the answer to wantChain.
type chainReply struct {
	first, last base.Round
	chain       []block.Certified
}

func decodeChain(reply []byte) chainReply {
	r := codec.NewReader(reply)
	c := chainReply{first: base.Round(r.Uint64()), last: base.Round(r.Uint64())}
	for range r.Count(gossip.MaxChain, block.MinHeaderBytes) {
		c.chain = append(c.chain, block.ReadCertified(r))
	}
	return c
}

func (c chainReply) encode() []byte {
	b := codec.AppendCount(codec.Append64(codec.Append64(nil, c.first), c.last), len(c.chain))
	for i := range c.chain {
		b = c.chain[i].Append(b)
	}
	return b
}
