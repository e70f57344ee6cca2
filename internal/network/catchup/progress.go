package catchup

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

const (
	reportInterval = 5 * time.Second
	// obstacleTime is how long a peer's word that it has pruned is shown, and how often it is logged.
	obstacleTime = time.Minute
)

// Progress describes a catch-up that is under way.
type Progress struct {
	// Target is the least round claimed by the peers whose headers have verified so far.
	Target   base.Round
	TimeLeft time.Duration
}

// pruned is a peer's word that it lacks the round after needed.
type pruned struct {
	needed, first   base.Round
	heard, reported time.Time
}

// Progress reports whether the node is catching up, and how that goes.
func (s *Syncer) Progress() (p Progress, behind bool) {
	applied := s.Node.Position().Applied
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, o := range s.sessions {
		if o.claim > applied+Window && (p.Target == 0 || o.claim < p.Target) {
			p.Target = o.claim
		}
	}
	if p.Target > 0 && applied > s.from {
		p.TimeLeft = timeLeft(s.since, float64(applied-s.from), float64(p.Target-applied))
	}
	return p, p.Target > 0
}

// Obstacle returns why the node cannot catch up, and what to do, if the last word from its peers
// is that they have pruned.
func (s *Syncer) Obstacle() error {
	certified := s.Node.Position().Certified
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.pruned; p.needed > certified && time.Since(p.heard) < obstacleTime {
		return fmt.Errorf("this node needs round %d, but a peer keeps blocks only from round %d: "+
			"add an archival node to p2p.peers, "+
			"or set chain.trusted_block to a recent block to start from a snapshot", p.needed, p.first)
	}
	return nil
}

func (s *Syncer) notePruned(needed, first base.Round) {
	s.mu.Lock()
	due := time.Since(s.pruned.reported) >= obstacleTime
	s.pruned.needed, s.pruned.first, s.pruned.heard = needed, first, time.Now()
	if due {
		s.pruned.reported = time.Now()
	}
	s.mu.Unlock()
	if err := s.Obstacle(); due && err != nil {
		s.Log.Warn("cannot catch up from a peer", "reason", err)
	}
}

func (s *Syncer) note(o *session, claim, gained base.Round) {
	s.mu.Lock()
	o.claim, o.gained = claim, o.gained+gained
	due := time.Since(s.reported) >= reportInterval
	if due {
		s.reported = time.Now()
	}
	s.mu.Unlock()
	if p, behind := s.Progress(); due && behind {
		s.Log.Info("catching up", "round", s.Node.Position().Applied, "target", p.Target, "time_left", p.TimeLeft)
	}
}

// timeLeft assumes that the work goes on as it has since the start.
func timeLeft(start time.Time, done, left float64) time.Duration {
	return time.Duration(min(time.Since(start).Seconds()*left/max(done, 1), 1e9)) * time.Second
}
