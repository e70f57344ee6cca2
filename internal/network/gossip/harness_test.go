package gossip

import (
	"bytes"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	overTCP  = "/ip4/127.0.0.1/tcp/0"
	overQUIC = "/ip4/127.0.0.1/udp/0/quic-v1"
	patience = time.Minute
)

// testNode is a Net whose handler counts what arrives, by channel and round.
type testNode struct {
	*Net
	t       *testing.T
	judge   atomic.Pointer[func(*block.Vote) Verdict] // Nil accepts all.
	lagging atomic.Bool
	floods  atomic.Bool  // It passes on the first vote of each round that a link brings.
	payTime atomic.Int64 // How long a batch takes, in nanoseconds.

	mu   sync.Mutex
	log  bytes.Buffer
	seen map[arrival]int
}

type arrival struct {
	channel string
	round   base.Round
}

func start(t *testing.T, listen string, changes ...func(*Config)) *testNode {
	t.Helper()
	n := &testNode{t: t, seen: map[arrival]int{}}
	c := Config{Network: base.Digest{1}, Committee: 4000, Identity: sig.RandomSeed(), MaxStrangers: 8, Log: slog.New(slog.NewTextHandler(n, nil))}
	for _, change := range changes {
		change(&c)
	}
	var err error
	n.Net, err = New(c, n)
	must(t, err)
	t.Cleanup(func() { _ = n.Close() })
	must(t, n.Listen([]string{listen}))
	return n
}

// pair returns a node, and a stranger who is connected to it.
func pair(t *testing.T) (node, stranger *testNode) {
	node, stranger = start(t, overTCP), start(t, overTCP)
	stranger.connect(node)
	return node, stranger
}

func (n *testNode) dial(to *testNode) {
	must(n.t, n.Dial([]string{to.Listening()[0] + "/p2p/" + to.ID()}))
}

func (n *testNode) connect(to *testNode) {
	n.t.Helper()
	n.dial(to)
	n.awaitGossip(to)
}

func (n *testNode) awaitGossip(with *testNode) {
	n.t.Helper()
	eventually(n.t, "the two gossip", func() bool { return n.gossipsWith(with) && with.gossipsWith(n) })
}

func (n *testNode) gossipsWith(other *testNode) bool {
	l := n.linkWith(other)
	return l != nil && l.isGreeted() && slices.Contains(n.topics.votes.ListPeers(), l.id) && slices.Contains(n.topics.payments.ListPeers(), l.id)
}

func (n *testNode) linkWith(other *testNode) *link { return n.links.find(other.host.ID()) }

func (n *testNode) Write(line []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Write(line)
}

func (n *testNode) awaitLog(words ...string) {
	n.t.Helper()
	eventually(n.t, "a line of the log has "+strings.Join(words, " and "), func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		return slices.ContainsFunc(strings.Split(n.log.String(), "\n"), func(line string) bool {
			return !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(line, w) })
		})
	})
}

func (n *testNode) note(channel string, r base.Round) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.seen[arrival{channel, r}]++
}

func (n *testNode) count(channel string, r base.Round) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.seen[arrival{channel, r}]
}

func (n *testNode) await(channel string, r base.Round, times int) {
	n.t.Helper()
	eventually(n.t, "something is "+channel, func() bool { return n.count(channel, r) >= times })
}

func (n *testNode) setJudge(judge func(*block.Vote) Verdict) { n.judge.Store(&judge) }

func (n *testNode) Joined(agreement.Peer)             { n.note("joined", 0) }
func (n *testNode) Offered(_ agreement.Peer, o Offer) { n.note("offered", o.Round) }
func (n *testNode) Lagging() bool                     { return n.lagging.Load() }

func (n *testNode) Gossiped(_ agreement.Peer, m agreement.Message) Verdict {
	verdict := Accept
	if judge := n.judge.Load(); judge != nil {
		verdict = (*judge)(m.Votes[0])
	}
	n.note("gossiped", m.Votes[0].Round)
	return verdict
}

func (n *testNode) Sent(from agreement.Peer, m agreement.Message) {
	n.note("turn", 0)
	if n.floods.Load() && n.count("sent", m.Votes[0].Round) == 0 {
		n.Flood(from, m)
	}
	for _, v := range m.Votes {
		n.note("sent", v.Round)
	}
}

// Payments files a batch under its size.
func (n *testNode) Payments(_ agreement.Peer, groups []byte) Verdict {
	time.Sleep(time.Duration(n.payTime.Load()))
	n.note("paid", base.Round(len(groups)))
	return Accept
}

// Serve repeats a request a thousand times.
func (n *testNode) Serve(_ agreement.Peer, request []byte) ([]byte, error) {
	if len(request) == 0 {
		return nil, errors.New("nothing was asked")
	}
	return bytes.Repeat(request, 1000), nil
}

// votes returns different votes of one round.
func votes(r base.Round, count, signatureBytes int) (m agreement.Message) {
	signature := make([]byte, signatureBytes)
	for i := range count {
		m.Votes = append(m.Votes, &block.Vote{Ballot: block.Ballot{Slot: base.Slot{Round: r, Step: base.Step(2 + i)}}, Signature: signature})
	}
	return m
}

func vote(r base.Round) agreement.Message { return votes(r, 1, 64) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatalf("never: %s", what)
		}
	}
}
