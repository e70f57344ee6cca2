package node

import (
	"errors"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/node/lotteries"
)

// forkNet is a network with a clock of its own, in which a message waits until the test lets it through.
type forkNet struct {
	*testing.T
	all, old, new []*forkHost
	blocks        map[base.Digest]*block.Block // Paysets are never late.
	now           agreement.Time
	inFlight      []packet
	overdue       base.Round // The messages of earlier rounds are let through,
	calm          bool       // or all are.
	rejection     error      // The first.
}

// packet is one proposal, one vote or one chain, with the slot of its last part.
type packet struct {
	from, to *forkHost
	base.Slot
	agreement.Message
}

func newForkNet(t *testing.T, genesisVersion int, k base.Round) *forkNet {
	n := &forkNet{T: t, blocks: map[base.Digest]*block.Block{}}
	g := ledgertest.Genesis(forkVoters + 1)
	g.Version, g.Params.Lookback = genesisVersion, k
	for i := range 2 * forkVoters {
		h := &forkHost{net: n, peer: agreement.Peer(i + 1), isNew: i >= forkVoters}
		file, err := vfs.NewMem().OpenReadWrite("key", vfs.WriteCategoryUnspecified)
		n.must(err)
		h.key, err = keyring.Generate(file, g.Alloc[i%forkVoters].Address, sig.Seed{byte(i)}, 0, genesis.LastRound)
		n.must(err)
		n.all = append(n.all, h)
		if !h.isNew {
			g.Alloc[i].Keys = new(h.key.Public())
		}
	}
	n.old, n.new = n.all[:forkVoters], n.all[forkVoters:]
	for _, h := range n.all {
		h.Chain = ledgertest.New(t, g)
		h.pool = pool.New(h.Ledger, pool.Config{})
		ring := keyring.New(g.Hash())
		n.must(ring.Add(h.key))
		var err error
		c := agreement.Config{Params: g.Params, Ledger: lotteries.New(h.Ledger, sig.Fastest)}
		h.Replica, err = replica.Start(c, 0, h.Ledger.Final().Tip(), h.Store.Journal(), ring, h)
		n.must(err)
	}
	return n
}

func (n *forkNet) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

// submit puts a group in the pools of the old hosts.
func (n *forkNet) submit(g *txn.Group) {
	n.Helper()
	for _, h := range n.old {
		n.must(errors.Join(h.pool.Submit(g)...))
	}
}

// run delivers the packets that may pass, and moves the clock when there are none. It reports whether done came true in time.
func (n *forkNet) run(passes func(packet) bool, done func() bool) bool {
	for limit := n.now + forkPatience; ; {
		var due []packet
		n.inFlight = slices.DeleteFunc(n.inFlight, func(p packet) bool {
			isDue := n.calm || p.Round < n.overdue || passes(p)
			if isDue {
				due = append(due, p)
			}
			return isDue
		})
		for _, p := range due {
			p.to.handle(agreement.Received{From: p.from.peer, Message: p.Message})
		}
		if len(due) > 0 {
			continue
		}
		if done() {
			return true
		}
		next := n.all[0]
		for _, h := range n.all {
			if h.Deadline() < next.Deadline() {
				next = h
			}
		}
		if next.Deadline() > limit {
			return false
		}
		n.now = max(n.now, next.Deadline())
		next.handle(agreement.Tick{})
	}
}

// forkHost does for a replica what a node's loop does, on the test's goroutine.
type forkHost struct {
	*replica.Replica
	*ledgertest.Chain
	net     *forkNet
	peer    agreement.Peer
	isNew   bool
	key     *keyring.Key
	pool    *pool.Pool
	waiting []agreement.Event
	halted  bool
}

func (h *forkHost) handle(e agreement.Event) {
	for h.waiting = append(h.waiting, e); len(h.waiting) > 0; h.waiting = h.waiting[1:] {
		h.net.must(h.Handle(h.net.now, h.waiting[0]))
	}
}

func (h *forkHost) final() base.Round { return h.Ledger.Final().Round() }

func (h *forkHost) hashOf(r base.Round) base.Digest {
	header, err := h.Store.Header(r)
	h.net.must(err)
	return header.Hash()
}

// CanAssemble implements replica.Host.
func (h *forkHost) CanAssemble(*block.Tip) bool { return true }

// Assemble implements replica.Host.
func (h *forkHost) Assemble(parent *block.Tip, header *block.Header) {
	state := h.Ledger.State(parent.Hash)
	h.pool.Rebase(state)
	draft := state.Draft()
	header.Version, header.Checkpoint = draft.Version, draft.Checkpoint
	k := h.pool.Front().Propose(*header)
	*header = k.Header
	h.net.blocks[header.Hash()] = k
}

// Do implements replica.Host.
func (h *forkHost) Do(action agreement.Action) {
	n := h.net
	switch a := action.(type) {
	case agreement.Relay:
		h.send(agreement.Everyone, a.Message)
	case agreement.Send:
		h.send(a.To, a.Message)
	case agreement.Ask:
		for _, other := range h.peers(a.Peer) {
			other.sendChain(h, a.After)
		}
	case agreement.Check:
		b := n.blocks[a.Hash]
		if b == nil {
			b = block.New(*a.Header, nil) // The empty block.
		}
		_, err := h.Ledger.Apply(b)
		h.waiting = append(h.waiting, agreement.Checked{Header: b.Header, Valid: err == nil})
	case agreement.Head:
		h.pool.Rebase(h.Ledger.State(a.Tip.Hash))
	case agreement.Commit:
		n.must(h.Ledger.Commit(a.Hash, a.Certificate))
	case agreement.Reject:
		if n.rejection == nil {
			n.rejection = a.Reason
		}
	case agreement.Halt:
		h.halted = true
	}
}

// peers returns the one peer that is named, or else all the other hosts.
func (h *forkHost) peers(named agreement.Peer) []*forkHost {
	return slices.DeleteFunc(slices.Clone(h.net.all), func(other *forkHost) bool { return other == h || named > 0 && other.peer != named })
}

func (h *forkHost) send(to agreement.Peer, m agreement.Message) {
	for _, other := range h.peers(to) {
		h.postChain(other, m.Chain)
		for _, p := range m.Proposals {
			h.post(other, p.Vote().Slot, agreement.Message{Proposals: []*block.Proposal{p}})
		}
		for _, v := range m.Votes {
			h.post(other, v.Slot, agreement.Message{Votes: []*block.Vote{v}})
		}
	}
}

// sendChain answers a request for the certified headers after a round.
func (h *forkHost) sendChain(to *forkHost, after base.Round) {
	var chain []block.Certified
	for r := after + 1; r <= h.final(); r++ {
		c, err := h.Store.Certified(r)
		h.net.must(err)
		chain = append(chain, c)
	}
	h.postChain(to, append(chain, slices.DeleteFunc(h.Tentative(), func(c block.Certified) bool { return c.Round <= after })...))
}

func (h *forkHost) postChain(to *forkHost, chain []block.Certified) {
	if len(chain) > 0 {
		h.post(to, chain[len(chain)-1].Certificate[0].Slot, agreement.Message{Chain: chain})
	}
}

func (h *forkHost) post(to *forkHost, slot base.Slot, m agreement.Message) {
	h.net.inFlight = append(h.net.inFlight, packet{h, to, slot, m})
}
