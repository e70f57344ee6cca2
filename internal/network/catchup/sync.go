package catchup

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	// maxSessions is how many peers are asked for headers at once, and maxWaiting how many wait for a turn.
	maxSessions, maxWaiting = 4, 256
	// sessionPatience is how long a session waits for a reply, or for the node to move at all.
	sessionPatience = time.Minute
	pollInterval    = 2 * time.Millisecond
)

// Position is how far a node has come.
type Position struct {
	Certified, Applied, Final base.Round
}

// Follower is the node that is catching up.
type Follower interface {
	// Deliver returns once the agreement machine has seen the headers.
	Deliver(agreement.Peer, []block.Certified)
	Position() Position
}

// Syncer feeds a node the certified headers that it lacks. It is safe for concurrent use.
type Syncer struct {
	Net  Network
	Node Follower
	Log  *slog.Logger
	// Turn is how long a peer keeps its session while others wait, unless it has brought the most.
	Turn time.Duration

	mu       sync.Mutex
	sessions []*session // Oldest first.
	waiting  []agreement.Ask
	since    time.Time
	from     base.Round
	reported time.Time
	pruned   pruned
	workers  sync.WaitGroup
}

type session struct {
	peer   agreement.Peer
	cancel context.CancelFunc
	claim  base.Round // Its last round, once it has shown headers that verify.
	gained base.Round // The headers that it was first to bring.
}

// Ask starts a session with a peer, now or when its turn comes, unless there is one.
func (s *Syncer) Ask(ctx context.Context, ask agreement.Ask) {
	if ask.Peer == agreement.Anyone {
		peers := s.Net.Peers()
		if len(peers) == 0 {
			return
		}
		ask.Peer = peers[rand.N(len(peers))]
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case slices.ContainsFunc(s.sessions, func(o *session) bool { return o.peer == ask.Peer }):
	case slices.ContainsFunc(s.waiting, func(o agreement.Ask) bool { return o.Peer == ask.Peer }):
	case len(s.sessions) < maxSessions:
		if len(s.sessions) == 0 {
			s.since, s.reported, s.from = time.Now(), time.Now(), s.Node.Position().Applied
		}
		s.startLocked(ctx, ask)
	case len(s.waiting) < maxWaiting:
		s.waiting = append(s.waiting, ask)
	}
}

func (s *Syncer) startLocked(parent context.Context, ask agreement.Ask) {
	ctx, cancel := context.WithCancel(parent)
	current := &session{peer: ask.Peer, cancel: cancel}
	s.sessions = append(s.sessions, current)
	s.workers.Go(func() {
		for sleep(ctx, s.Turn) {
			s.yield(current)
		}
	})
	s.workers.Go(func() {
		defer cancel()
		if err := s.follow(ctx, current, ask.After); err != nil && ctx.Err() == nil {
			s.Log.Debug("a peer did not supply its chain", "after", ask.After, "error", err)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sessions = slices.DeleteFunc(s.sessions, func(o *session) bool { return o == current })
		if len(s.waiting) > 0 && parent.Err() == nil {
			s.startLocked(parent, s.waiting[0])
			s.waiting = s.waiting[1:]
		}
	})
}

// yield ends a session for the sake of a waiting peer. The best stays, so that on a slow line one can finish.
func (s *Syncer) yield(current *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) > 0 && len(s.sessions) > 0 &&
		current != slices.MaxFunc(s.sessions, func(a, b *session) int { return cmp.Compare(a.gained, b.gained) }) {
		current.cancel()
	}
}

// Wait returns when all sessions have ended.
func (s *Syncer) Wait() { s.workers.Wait() }

// follow takes a peer's headers for as long as they verify, staying one reply ahead of the paysets.
func (s *Syncer) follow(ctx context.Context, o *session, after base.Round) error {
	for {
		reply, err := requestChain(ctx, s.Net, o.peer, after)
		if err != nil {
			return err
		}
		before := s.Node.Position()
		if len(reply.chain) == 0 {
			if reply.first <= after+1 {
				return nil
			}
			if after = reply.first - 1; after <= before.Certified {
				continue // It has pruned only what this node has.
			}
			s.notePruned(before.Certified+1, reply.first)
			return nil
		}
		last := reply.chain[len(reply.chain)-1].Round
		s.Node.Deliver(o.peer, reply.chain)
		if now := s.Node.Position(); now.Certified > before.Certified || before.Certified > before.Applied {
			s.note(o, reply.last, now.Certified.Back(before.Certified))
		}
		if err := s.await(ctx, last, last >= reply.last); err != nil || last >= reply.last {
			return err
		}
		after = max(last, s.Node.Position().Final)
	}
}

func requestChain(ctx context.Context, net Network, peer agreement.Peer, after base.Round) (chainReply, error) {
	ctx, cancel := context.WithTimeout(ctx, sessionPatience)
	defer cancel()
	raw, err := net.Request(ctx, peer, request{kind: wantChain, round: after}.encode())
	if err != nil {
		return chainReply{}, err
	}
	reply, err := decodeChainReply(raw, after)
	if err != nil {
		net.Punish(peer, err)
	}
	return reply, err
}

// await returns when the node has verified the header of round last, and applied all or nearly all before it.
func (s *Syncer) await(ctx context.Context, last base.Round, all bool) error {
	needed := last.Back(gossip.MaxChain)
	if all {
		needed = last
	}
	seen, moved := s.Node.Position(), time.Now()
	for {
		now := s.Node.Position()
		if now != seen {
			seen, moved = now, time.Now()
		}
		switch {
		case now.Certified >= last && now.Applied >= needed:
			return nil
		case now.Applied == now.Certified:
			return errors.New("its headers do not extend this node's chain")
		case time.Since(moved) > sessionPatience:
			return errors.New("nobody supplies the next payset")
		}
		if !sleep(ctx, pollInterval) {
			return ctx.Err()
		}
	}
}

// sleep reports whether ctx outlasted d.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
