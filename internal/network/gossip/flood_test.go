package gossip

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// mesh starts nodes that flood on what they are sent. The two ends of each edge are static peers.
func mesh(t *testing.T, count int, edges ...[2]int) (nodes []*testNode) {
	for range count {
		nodes = append(nodes, start(t, overTCP))
		nodes[len(nodes)-1].floods.Store(true)
	}
	for _, e := range edges {
		nodes[e[0]].connect(nodes[e[1]])
		nodes[e[1]].dial(nodes[e[0]])
	}
	eventually(t, "all know whom their peers hear", func() bool {
		return !slices.ContainsFunc(edges, func(e [2]int) bool { return !nodes[e[0]].knows(nodes[e[1]]) || !nodes[e[1]].knows(nodes[e[0]]) })
	})
	for _, n := range nodes {
		n.survey()
	}
	return nodes
}

func (n *testNode) knows(other *testNode) bool {
	h := n.linkWith(other).hears.Load()
	return h != nil && len(*h) == len(other.Peers())
}

// settle returns once all that the nodes have queued on their links is handled.
func settle(r base.Round, nodes []*testNode) {
	for _, n := range nodes {
		n.Offer(Offer{Round: r})
	}
	for _, n := range nodes {
		n.await("offered", r, len(n.Peers()))
	}
}

func payment(size int) block.Payset { return block.Payset{{Raw: make([]byte, size)}} }

func TestWhereAllHearAllEachGetsOneCopy(t *testing.T) {
	t.Parallel()
	nodes := mesh(t, 4, [2]int{0, 1}, [2]int{0, 2}, [2]int{0, 3}, [2]int{1, 2}, [2]int{1, 3}, [2]int{2, 3})
	before := nodes[1].Stats().SentBytes
	nodes[0].Flood(agreement.Self, vote(1))
	nodes[0].FloodPayments(payment(100_000))
	for _, n := range nodes[1:] {
		n.await("sent", 1, 1)
		n.await("paid", 100_000, 1)
	}
	settle(1, nodes)
	settle(2, nodes)
	for i, n := range nodes {
		if got := n.count("sent", 1) + n.count("gossiped", 1); got != min(i, 1) {
			t.Errorf("node %d got %d copies of a vote", i, got)
		}
	}
	if sent := nodes[1].Stats().SentBytes - before; sent > 100_000 {
		t.Errorf("a node passed on %d bytes", sent)
	}
}

func TestAFloodReachesThoseWhoDoNotHearItsOrigin(t *testing.T) {
	t.Parallel()
	nodes := mesh(t, 5, [2]int{0, 1}, [2]int{0, 2}, [2]int{1, 2}, [2]int{1, 3}, [2]int{2, 3}, [2]int{3, 4})
	nodes[0].Flood(agreement.Self, vote(1))
	nodes[0].FloodPayments(payment(10))
	nodes[4].await("sent", 1, 1)
	nodes[4].await("paid", 10, 1)
	settle(1, nodes)
	if got := nodes[3].count("paid", 10); got != 1 {
		t.Errorf("a batch that came two ways was handled %d times", got)
	}
}

func TestAPeerCannotKeepAVoteFromAnotherByBringingItFirst(t *testing.T) {
	t.Parallel()
	const voter, relay, victim, racer = 0, 1, 2, 3
	nodes := mesh(t, 4, [2]int{voter, relay}, [2]int{relay, victim}, [2]int{racer, voter}, [2]int{racer, relay}, [2]int{racer, victim})
	nodes[racer].floods.Store(false)
	nodes[racer].Send(nodes[racer].linkWith(nodes[relay]).handle, agreement.Self, vote(1))
	nodes[victim].await("sent", 1, 1)
}

func TestAStrangerCannotKeepAnotherStrangersVoteFromAPeer(t *testing.T) {
	t.Parallel()
	relay, voter, victim, racer := start(t, overTCP), start(t, overTCP), start(t, overTCP), start(t, overTCP)
	relay.floods.Store(true)
	voter.connect(relay)
	victim.connect(relay)
	racer.connect(relay)
	racer.connect(victim)
	eventually(t, "the relay knows whom the victim hears", func() bool { return relay.knows(victim) })
	relay.survey()
	racer.Send(racer.linkWith(relay).handle, agreement.Self, vote(1))
	relay.await("sent", 1, 1)
	relay.Offer(Offer{Round: 1})
	victim.await("offered", 1, 1)
	if victim.count("sent", 1) == 0 {
		t.Error("the vote stayed with the relay")
	}
}

func TestAVoteDoesNotWaitForEachSmallBatchAheadOfIt(t *testing.T) {
	t.Parallel()
	const batches = 60
	nodes := mesh(t, 2, [2]int{0, 1})
	nodes[1].payTime.Store(int64(promptWait / 2))
	for range batches {
		nodes[0].FloodPayments(payment(10))
	}
	nodes[0].Flood(agreement.Self, vote(1))
	nodes[1].await("sent", 1, 1)
	if nodes[1].count("paid", 10) == batches {
		t.Error("the vote waited for all batches")
	}
}

func TestAPeerWhoseListHasNotComeMissesNothing(t *testing.T) {
	t.Parallel()
	nodes, unlisted := mesh(t, 2, [2]int{0, 1}), start(t, overTCP)
	unlisted.host.RemoveStreamHandler(neighboursProtocol)
	nodes[1].host.RemoveStreamHandler(neighboursProtocol)
	unlisted.connect(nodes[1])
	nodes[1].survey()
	nodes[1].Flood(agreement.Self, vote(1))
	unlisted.await("gossiped", 1, 1)
	nodes[0].FloodPayments(payment(10))
	unlisted.await("paid", 10, 1)
}

func TestAListOfNeighboursHasALimit(t *testing.T) {
	t.Parallel()
	node, stranger := pair(t)
	stream, err := stranger.host.NewStream(t.Context(), node.host.ID(), neighboursProtocol)
	must(t, err)
	_, err = stream.Write(make(hearing, maxNeighbours+1).frame())
	must(t, err)
	node.awaitLog("dropping a peer", "the limit is")
}

// gatedHandler takes batches only when it is let, and tells what has reached it.
type gatedHandler struct {
	Handler
	free chan struct{}
	seen chan string
}

func (h gatedHandler) Payments(agreement.Peer, []byte) Verdict {
	<-h.free
	h.seen <- "batch"
	return Ignore
}

func (h gatedHandler) Sent(_ agreement.Peer, m agreement.Message) {
	h.seen <- fmt.Sprintf("%d votes, %d proposals", len(m.Votes), len(m.Proposals))
}

func TestOnlyAProposalWaitsForTheBatchAheadOfItAndNotForLong(t *testing.T) {
	for _, stuck := range []bool{false, true} {
		bubble.Test(t, func(t *testing.T) {
			h := gatedHandler{free: make(chan struct{}), seen: make(chan string, 3)}
			n, l := &Net{handler: h}, &link{ctx: t.Context()}
			done := make(chan struct{})
			go func() {
				defer close(done)
				h.Payments(1, nil)
			}()
			l.prompt.Store(&admission{done: done, until: time.Now().Add(promptWait)})
			if n.holdProposal(l, vote(1)) || !n.holdProposal(l, agreement.Message{Proposals: []*block.Proposal{{}}}) {
				t.Fatal("it holds the vote, or does not hold the proposal")
			}
			want := []string{"batch", "0 votes, 1 proposals"}
			if stuck {
				time.Sleep(promptWait)
				slices.Reverse(want)
			}
			synctest.Wait()
			close(h.free)
			if got := []string{<-h.seen, <-h.seen}; !slices.Equal(got, want) {
				t.Errorf("the order is %q", got)
			}
		})
	}
}
