package catchup

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const patience = time.Minute

var quiet = slog.New(slog.DiscardHandler)

// fakePeer answers a request.
type fakePeer func(context.Context, request) ([]byte, error)

// fakeNet numbers its peers from 1.
type fakeNet struct {
	mu       sync.Mutex
	peers    map[agreement.Peer]fakePeer
	asked    map[agreement.Peer]int
	punished []agreement.Peer
}

func netOf(peers ...fakePeer) *fakeNet {
	n := &fakeNet{peers: map[agreement.Peer]fakePeer{}, asked: map[agreement.Peer]int{}}
	for i, p := range peers {
		n.peers[agreement.Peer(i+1)] = p
	}
	return n
}

func (n *fakeNet) Peers() []agreement.Peer {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Collect(maps.Keys(n.peers))
}

func (n *fakeNet) Request(ctx context.Context, to agreement.Peer, raw []byte) ([]byte, error) {
	n.mu.Lock()
	peer := n.peers[to]
	n.asked[to]++
	n.mu.Unlock()
	q, err := decodeRequest(raw)
	if err != nil || peer == nil {
		return nil, context.Canceled
	}
	return peer(ctx, q)
}

func (n *fakeNet) Punish(p agreement.Peer, _ error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.peers[p] != nil {
		delete(n.peers, p)
		n.punished = append(n.punished, p)
	}
}

func (n *fakeNet) wantPunished(t *testing.T, want ...agreement.Peer) {
	t.Helper()
	n.mu.Lock()
	defer n.mu.Unlock()
	slices.Sort(n.punished)
	if !slices.Equal(n.punished, want) {
		t.Errorf("the peers %v were punished, want %v", n.punished, want)
	}
}

func serverOf(c *ledgertest.Chain) *Server {
	return &Server{Ledger: c.Ledger, Blocks: new(Blocks), Tentative: func() []block.Certified { return nil }, Restarts: func() []*block.Restart { return nil }}
}

func honest(s *Server) fakePeer {
	return func(_ context.Context, q request) ([]byte, error) {
		reply, err := s.Serve(q.encode())
		if err != nil {
			return nil, gossip.Refusal(err.Error())
		}
		return reply, nil
	}
}

func silent(ctx context.Context, _ request) ([]byte, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

// lying flips a bit in the middle of the replies to one kind of request.
func lying(peer fakePeer, about kind) fakePeer {
	return func(ctx context.Context, q request) ([]byte, error) {
		reply, err := peer(ctx, q)
		if err == nil && q.kind == about {
			reply = slices.Clone(reply)
			reply[len(reply)/2] ^= 1
		}
		return reply, err
	}
}

// chainOf returns a chain with a payment in each block.
func chainOf(t testing.TB, rounds int) *ledgertest.Chain {
	c, payer := ledgertest.New(t, ledgertest.Genesis(2)), ledgertest.NewUser(1)
	for range rounds {
		c.Commit(c.Pay(payer, payer.Address, 1))
	}
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatalf("never: %s", what)
		}
	}
}
