package catchup

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/block"
	"github.com/allot-ledger/allot/internal/codec"
	"github.com/allot-ledger/allot/internal/gossip"
)

const (
	// maxSessions is how many peers are asked for headers at once, so that slow ones do not hold up the rest.
	maxSessions = 4
	// sessionPatience is how long a session waits for a reply, or for the node to move at all.
	sessionPatience = 30 * time.Second
	pollInterval    = 2 * time.Millisecond
	reportInterval  = 5 * time.Second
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

// Progress describes a catch-up that is under way.
type Progress struct {
	// Target is the least round claimed by the peers whose headers have verified so far.
	Target   base.Round
	TimeLeft time.Duration
}

// Syncer feeds a node the certified headers that it lacks. It is safe for concurrent use.
type Syncer struct {
	Net  Network
	Node Follower
	Log  *slog.Logger

	mu       sync.Mutex
	sessions map[agreement.Peer]base.Round // The round that each peer claims, once it has shown some.
	since    time.Time
	from     base.Round
	reported time.Time
	workers  sync.WaitGroup
}

// Ask starts a session with a peer, unless there is one or too many.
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
	if _, busy := s.sessions[ask.Peer]; busy || len(s.sessions) == maxSessions {
		return
	}
	if len(s.sessions) == 0 {
		s.sessions = map[agreement.Peer]base.Round{}
		s.since, s.reported, s.from = time.Now(), time.Now(), s.Node.Position().Applied
	}
	s.sessions[ask.Peer] = 0
	s.workers.Go(func() {
		if err := s.session(ctx, ask.Peer, ask.After); err != nil && ctx.Err() == nil {
			s.Log.Debug("a peer did not supply its chain", "after", ask.After, "error", err)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.sessions, ask.Peer)
	})
}

// Wait returns when all sessions have ended.
func (s *Syncer) Wait() { s.workers.Wait() }

// Progress reports whether the node is catching up, and how that goes.
func (s *Syncer) Progress() (p Progress, behind bool) {
	applied := s.Node.Position().Applied
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, claim := range s.sessions {
		if claim > applied+Window && (p.Target == 0 || claim < p.Target) {
			p.Target = claim
		}
	}
	if p.Target > 0 && applied > s.from {
		seconds := time.Since(s.since).Seconds() * float64(p.Target-applied) / float64(applied-s.from)
		p.TimeLeft = time.Duration(min(seconds, 1e9)) * time.Second
	}
	return p, p.Target > 0
}

// session takes a peer's headers for as long as they verify, staying one reply ahead of the paysets.
func (s *Syncer) session(ctx context.Context, peer agreement.Peer, after base.Round) error {
	for {
		claim, chain, err := s.request(ctx, peer, after)
		if err != nil || len(chain) == 0 {
			return err
		}
		last, before := chain[len(chain)-1].Round, s.Node.Position()
		s.Node.Deliver(peer, chain)
		if s.Node.Position().Certified > before.Certified || before.Certified > before.Applied {
			s.note(peer, claim)
		}
		if err := s.await(ctx, last, last >= claim); err != nil || last >= claim {
			return err
		}
		after = max(last, s.Node.Position().Final)
	}
}

func (s *Syncer) request(ctx context.Context, peer agreement.Peer, after base.Round) (base.Round, []block.Certified, error) {
	ctx, cancel := context.WithTimeout(ctx, sessionPatience)
	defer cancel()
	reply, err := s.Net.Request(ctx, peer, wantChain.at(after))
	if err != nil {
		return 0, nil, err
	}
	r := codec.NewReader(reply)
	claim, chain := base.Round(r.Uint64()), gossip.ReadMessage(r).Chain
	for i, c := range chain {
		if c.Round != after+base.Round(i)+1 {
			r.Fail(errors.New("has other rounds than were asked for"))
		}
	}
	if err := r.Done("chain"); err != nil {
		s.Net.Punish(peer, err)
		return 0, nil, err
	}
	return claim, chain, nil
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
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pollInterval):
		}
	}
}

func (s *Syncer) note(peer agreement.Peer, claim base.Round) {
	s.mu.Lock()
	s.sessions[peer] = claim
	due := time.Since(s.reported) >= reportInterval
	if due {
		s.reported = time.Now()
	}
	s.mu.Unlock()
	if p, behind := s.Progress(); due && behind {
		s.Log.Info("catching up", "round", s.Node.Position().Applied, "target", p.Target, "time_left", p.TimeLeft)
	}
}
