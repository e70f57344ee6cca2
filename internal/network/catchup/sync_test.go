package catchup

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// follower stands for the agreement machine: it takes the next header only if it is the true one.
type follower struct {
	truth *ledgertest.Chain
	mu    sync.Mutex
	at    base.Round
}

func (f *follower) Deliver(_ agreement.Peer, chain []block.Certified) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, c := range chain {
		if want, err := f.truth.Store.Header(f.at + 1); err == nil && c.Header == want {
			f.at++
		}
	}
}

func (f *follower) Position() Position {
	f.mu.Lock()
	defer f.mu.Unlock()
	return Position{f.at, f.at, f.at}
}

// syncFrom asks each peer once, in order.
func syncFrom(t *testing.T, node *follower, net *fakeNet) *Syncer {
	s := &Syncer{Net: net, Node: node, Log: quiet, Turn: 10 * time.Millisecond}
	t.Cleanup(s.Wait)
	after := node.at
	for peer := range agreement.Peer(len(net.peers)) {
		s.Ask(t.Context(), agreement.Ask{Peer: peer + 1, After: after})
	}
	return s
}

func TestSlowAndLyingPeersCannotTakeAllSessions(t *testing.T) {
	const rounds = 200
	source := chainOf(t, rounds)
	good := honest(serverOf(source))
	// It brings one true header, and claims more that never come.
	dripping := func(ctx context.Context, q request) ([]byte, error) {
		if q.round > 0 {
			return silent(ctx, q)
		}
		first, err := source.Store.Certified(1)
		return chainReply{last: rounds, chain: []block.Certified{first}}.encode(), err
	}
	garbage := func(context.Context, request) ([]byte, error) { return []byte("garbage"), nil }
	forging := func(_ context.Context, q request) ([]byte, error) {
		return chainReply{last: 1 << 39, chain: []block.Certified{{Header: block.Header{Version: 1, Round: q.round + 1}}}}.encode(), nil
	}
	node, net := &follower{truth: source}, netOf(silent, dripping, silent, dripping, garbage, forging, silent, good)
	s := syncFrom(t, node, net)
	eventually(t, "the node catches up", func() bool { return node.Position().Final == rounds })
	if p, behind := s.Progress(); behind {
		t.Errorf("the node believes a claim that nothing backs: %+v", p)
	}
	eventually(t, "a peer is dropped", func() bool { return len(net.Peers()) < 8 })
	net.wantPunished(t, 5)
}

func TestProgressNamesTheTargetAndResumesWhereTheNodeIs(t *testing.T) {
	source := chainOf(t, 100)
	good := honest(serverOf(source))
	node := &follower{truth: source, at: 10}
	s := syncFrom(t, node, netOf(func(ctx context.Context, q request) ([]byte, error) {
		if q.round != 10 {
			return silent(ctx, q)
		}
		return good(ctx, q)
	}))
	eventually(t, "the target is known", func() bool { p, behind := s.Progress(); return behind && p.Target == 100 })
	if at := node.Position().Applied; at != 74 {
		t.Errorf("one reply took the node to round %d", at)
	}
	if left := timeLeft(time.Now().Add(-time.Hour), 3, 6); left < 2*time.Hour || left > 2*time.Hour+patience {
		t.Errorf("a third in an hour leaves %s", left)
	}
}

func TestAPeerWhoHasPrunedIsReportedWithTheWayOut(t *testing.T) {
	source := chainOf(t, 30)
	must(t, source.Store.Prune(20))
	s := syncFrom(t, &follower{truth: source, at: 4}, netOf(honest(serverOf(source))))
	s.Wait()
	for _, words := range []string{"needs round 5", "only from round 20", "archival", "chain.trusted_block"} {
		if err := s.Obstacle(); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("the obstacle is %v, without %q", err, words)
		}
	}

	// Asked from further back than it need be, the same peer is of use to a node that has round 19.
	node := &follower{truth: source, at: 19}
	s.Node = node
	s.Ask(t.Context(), agreement.Ask{Peer: 1, After: 2})
	s.Wait()
	if node.at != 30 || s.Obstacle() != nil {
		t.Errorf("the node is at round %d: %v", node.at, s.Obstacle())
	}
}
