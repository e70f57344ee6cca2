package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// seenLambdas is how long, in λ, gossip remembers a message at least. It is at most twice that.
	seenLambdas = 60
	// lazyPeers is the number of steady hosts to which a lazy one connects.
	lazyPeers = 2
	// chunkHeaders is the most certified headers in one message of an answer.
	chunkHeaders = 16
	requestBytes = 64
)

// network carries messages between neighbours.
type network struct {
	lossPPM, duplicationPPM int
	recent, aged            map[rumorID]*rumor
	agedAt                  Time
}

// rumorID names a gossiped message by its contents, as a seen-cache does.
type rumorID struct {
	proposal    *block.Proposal
	first, last *block.Vote
	votes       int
}

// rumor is a gossiped message's progress.
type rumor struct {
	arrives   []Time // When each host first got or will get it.
	notBefore Time   // The adversary holds it back until then.
}

// connect lays a ring through the steady hosts, so that they are connected, and adds random links.
func (w *world) connect() {
	w.net = network{
		lossPPM:        ppm(w.Network.Loss),
		duplicationPPM: ppm(w.Network.Duplication),
		recent:         map[rumorID]*rumor{},
	}
	link := func(a, b *host) {
		if a != b && !slices.Contains(a.neighbours, b) {
			a.neighbours, b.neighbours = append(a.neighbours, b), append(b.neighbours, a)
		}
	}
	steady := w.hosts[:len(w.hosts)-w.census.lazy]
	for i, h := range steady {
		link(h, steady[(i+1)%len(steady)])
	}
	for _, h := range w.hosts {
		want := min(w.Network.Peers, len(steady)-1)
		if w.Adversary == Censor {
			want = len(steady) - 1 // Those whom it spares must reach each other.
		}
		if h.lazy {
			want = min(lazyPeers, len(steady))
		}
		for len(h.neighbours) < want {
			link(h, pick(w.dice, steady))
		}
	}
}

// hostAt returns the host behind a peer, or nil for the adversary, who is everyone's neighbour.
func (w *world) hostAt(p agreement.Peer) *host {
	if p < 1 || int(p) > len(w.hosts) {
		return nil
	}
	return w.hosts[p-1]
}

func sizeOf(msg agreement.Message) (bytes int) {
	votes := func(votes []*block.Vote) {
		if len(votes) > 0 {
			bytes += len(votes) * votes[0].Size()
		}
	}
	votes(msg.Votes)
	for i := range msg.Chain {
		votes(msg.Chain[i].Certificate)
	}
	return bytes + block.MaxHeaderBytes*(len(msg.Chain)+len(msg.Proposals))
}

// transmit queues bytes on the host's uplink, and returns when they reach a neighbour, if they do.
func (h *host) transmit(to *host, bytes int) (Time, bool) {
	if !to.isUp() || !h.weather.connects(h, to) {
		return 0, false
	}
	h.uplinkFree = max(h.uplinkFree, h.now) + Time(bytes)*8000/Time(h.Network.UplinkMbps)
	h.result.BytesSent += int64(bytes)
	if h.dice.chance(h.net.lossPPM) {
		return 0, false
	}
	delay, survives := h.weather.buffet(h.dice)
	return h.uplinkFree + h.dice.between(Time(h.Network.MinLatency), Time(h.Network.MaxLatency)) + delay, survives
}

// post runs do at a neighbour once so many bytes have got there.
func (h *host) post(to *host, bytes int, do func()) {
	if at, ok := h.transmit(to, bytes); ok {
		to.later(at-h.now, do)
	}
}

func (h *host) receive(from agreement.Peer, msg agreement.Message) {
	if h.isUp() {
		h.result.VotesReceived += int64(len(msg.Votes))
		h.handle(agreement.Received{From: from, Message: msg})
	}
}

func (w *world) rumorOf(msg agreement.Message, from agreement.Peer) *rumor {
	id, n := rumorID{votes: len(msg.Votes)}, &w.net
	if id.votes > 0 {
		id.first, id.last = msg.Votes[0], msg.Votes[id.votes-1]
	} else {
		id.proposal = msg.Proposals[0]
	}
	if w.now >= n.agedAt+seenLambdas*w.lambda {
		n.recent, n.aged, n.agedAt = make(map[rumorID]*rumor, len(n.recent)), n.recent, w.now
	}
	r := n.recent[id]
	if r == nil {
		r = n.aged[id]
	}
	if r == nil {
		r = &rumor{arrives: make([]Time, len(w.hosts)), notBefore: w.adversary.holdsBack(from)}
		n.recent[id] = r
	}
	return r
}

// gossip passes a message to the mesh. Each copy costs traffic, but a host handles only its first in each life.
func (h *host) gossip(from agreement.Peer, msg agreement.Message) {
	if s := h.adversary.siege; s.stops(msg) {
		s.hold(h, from, msg)
		return
	}
	r, bytes := h.rumorOf(msg, from), sizeOf(msg)
	r.arrives[h.id] = h.now
	for _, to := range h.neighbours {
		if to.peer() == from {
			continue
		}
		at, ok := h.transmit(to, bytes)
		at = max(at, r.notBefore)
		if known := r.arrives[to.id]; !ok || known > to.upSince && known <= at {
			continue
		}
		r.arrives[to.id] = at
		h.at(at, func() {
			if r.arrives[to.id] == at {
				to.receive(h.peer(), msg)
			}
		})
		if h.dice.chance(h.net.duplicationPPM) {
			h.at(at+h.dice.upTo(8*h.lambda), func() { to.receive(h.peer(), msg) })
		}
	}
}

// recipients resolves a peer that an action names.
func (h *host) recipients(p agreement.Peer) []*host {
	switch {
	case p == agreement.Everyone:
		return h.neighbours
	case p == agreement.Anyone:
		for range h.neighbours {
			if h.lastAsk = (h.lastAsk + 1) % len(h.neighbours); h.neighbours[h.lastAsk].isUp() {
				return h.neighbours[h.lastAsk:][:1]
			}
		}
	case h.hostAt(p) != nil:
		return h.hosts[p-1:][:1]
	}
	return nil
}

func (h *host) send(to agreement.Peer, msg agreement.Message) {
	if h.adversary.siege.stops(msg) {
		return
	}
	for _, n := range h.recipients(to) {
		h.post(n, sizeOf(msg), func() { n.receive(h.peer(), msg) })
	}
}

// join tells both ends of a link that it is up.
func (h *host) join(n *host) {
	if h.isUp() && n.isUp() && h.weather.connects(h, n) {
		delay := h.dice.between(Time(h.Network.MinLatency), Time(h.Network.MaxLatency))
		h.later(delay, func() { h.handle(agreement.Joined{Peer: n.peer()}) })
		n.later(delay, func() { n.handle(agreement.Joined{Peer: h.peer()}) })
	}
}

func (h *host) ask(a agreement.Ask) {
	for _, n := range h.recipients(a.Peer) {
		h.post(n, requestBytes, func() { n.answer(h, a) })
	}
}

// answer streams the committed and then the tentative headers after a round. A lost chunk ends the stream.
func (h *host) answer(to *host, a agreement.Ask) {
	var chain []block.Certified
	for _, c := range h.ledger.blocks[h.ledger.index(a.After+1):] {
		chain = append(chain, block.Certified{Header: c.header, Certificate: c.certificate})
	}
	chain = append(chain, slices.DeleteFunc(h.replica.Tentative(), func(c block.Certified) bool {
		return c.Round <= a.After
	})...)
	var last Time
	for chunk := range slices.Chunk(chain, chunkHeaders) {
		msg := agreement.Message{Chain: chunk}
		if h.adversary.siege.stops(msg) {
			return
		}
		at, ok := h.transmit(to, sizeOf(msg))
		if !ok {
			return
		}
		last = max(last, at)
		to.later(last-h.now, func() { to.receive(h.peer(), msg) })
	}
}
