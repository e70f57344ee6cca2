package catchup

import (
	"cmp"
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// A peer is taken to need at least fastest for a request, and at least afterFailure once it has failed one.
	fastest, afterFailure = time.Millisecond, 100 * time.Millisecond
	slowest               = time.Minute
)

// speeds spreads requests over peers by how quickly each has answered. It is safe for concurrent use.
type speeds struct {
	mu    sync.Mutex
	peers map[agreement.Peer]speed
}

type speed struct {
	takes   time.Duration
	pending int
}

// wait is how long one more request would take.
func (s speed) wait() time.Duration { return max(s.takes, fastest) * time.Duration(1+s.pending) }

// next picks the preferred peer first, and then the others from the quickest on, again and again.
// The caller must then call request.
func (s *speeds) next(
	peers []agreement.Peer, preferred agreement.Peer, asked *[]agreement.Peer,
) (agreement.Peer, bool) {
	fresh := slices.DeleteFunc(slices.Clone(peers), func(p agreement.Peer) bool { return slices.Contains(*asked, p) })
	if len(fresh) == 0 {
		fresh, *asked = slices.Clone(peers), nil
	}
	if len(fresh) == 0 {
		return 0, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.peers == nil {
		s.peers = map[agreement.Peer]speed{}
	}
	maps.DeleteFunc(s.peers, func(p agreement.Peer, v speed) bool {
		return v.pending == 0 && !slices.Contains(peers, p)
	})
	if !slices.Contains(fresh, preferred) {
		rand.Shuffle(len(fresh), func(i, j int) { fresh[i], fresh[j] = fresh[j], fresh[i] })
		preferred = slices.MinFunc(fresh, func(a, b agreement.Peer) int {
			return cmp.Compare(s.peers[a].wait(), s.peers[b].wait())
		})
	}
	s.peers[preferred] = speed{s.peers[preferred].takes, s.peers[preferred].pending + 1}
	*asked = append(*asked, preferred)
	return preferred, true
}

// request asks a peer that next picked, and times it. Being outrun by another peer counts as a failure.
func (s *speeds) request(ctx context.Context, net Network, peer agreement.Peer, q request) ([]byte, error) {
	start := time.Now()
	reply, err := net.Request(ctx, peer, q.encode())
	took := time.Since(start)
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.peers[peer]
	if err != nil {
		took = min(2*max(took, old.takes, afterFailure), slowest)
	} else if old.takes > 0 {
		took = (old.takes + took) / 2
	}
	s.peers[peer] = speed{took, old.pending - 1}
	return reply, err
}
