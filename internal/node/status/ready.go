package status

import (
	"errors"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/internal/serve/algod"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const (
	// witnessRounds is how many of the last final rounds are searched for one that this node saw being decided.
	witnessRounds = 8
	// maxUncommitted is how far certified rounds may run ahead of the disk, which a queue of commits allows.
	maxUncommitted = 2 * voter.QueuedCommits
)

// Readiness judges whether a node is with its network.
type Readiness struct {
	Ledger   *ledger.Ledger
	Voter    *voter.Voter
	Syncer   *catchup.Syncer
	Net      *gossip.Net
	Activity *activity.Recorder
	Disputed func() bool
	// Trusted is the round of the block that the chain must reach, or 0.
	Trusted base.Round
}

// Ready returns nil if the node is caught up with a network that makes final blocks, and otherwise why not.
// A fault of the host is only named: a node that keeps up in spite of one is ready.
func (r Readiness) Ready() error {
	err := r.Lag()
	if err == nil {
		return nil
	}
	host := hostOf(r.Net)
	if fault := host.Fault(); fault != "" {
		return fmt.Errorf("%w. %s", err, fault)
	}
	return err
}

// Lag is Ready without a word on the host.
//
// Commits alone show nothing, since old blocks commit too, and a block's time is its proposer's
// word. But a replay brings only certificates: to count a quorum vote by vote, a node must be
// in the round while it runs.
func (r Readiness) Lag() error {
	if r.Disputed() {
		return algod.ErrDisputed
	}
	if refusal := r.Voter.Refusal(); refusal != nil {
		return fmt.Errorf("this node refuses a block that the network has certified: %w", refusal.Cause)
	}
	if behind := r.CatchUp(); behind != nil {
		return fmt.Errorf("catching up: at round %d of %d", r.Ledger.Final().Round(), behind.Target)
	}
	if r.Net.IsPaused() {
		return errors.New("this lazy node is disconnected until its next duty")
	}
	if err := r.Syncer.Obstacle(); err != nil && !r.InStep() {
		return err
	}
	if final := r.Ledger.Final().Round(); final < r.Trusted {
		return fmt.Errorf("catching up: at round %d, short of the trusted block %d", final, r.Trusted)
	}
	last, found := r.Voter.LastCommit()
	if !found {
		return errors.New("no block has become final since this node started")
	}
	if silence := time.Since(last); silence > r.Patience() {
		return fmt.Errorf("no block has become final for %s", silence.Round(time.Second))
	}
	if !r.InStep() {
		return errors.New("the latest final blocks came from peers' records, so the network may be further on")
	}
	return nil
}

// Patience is time for an idle wait, and for a round that goes badly before one that goes well.
func (r Readiness) Patience() time.Duration {
	p := r.Ledger.Params()
	return p.IdleInterval.Duration() + 2*p.BlockDelay.Duration() + 24*p.VoteDelay.Duration()
}

// InStep reports whether the node has lately seen a round being decided. That outweighs a peer's
// word that it is behind, which any stranger can give.
func (r Readiness) InStep() bool {
	_, at := r.Witnessed()
	return time.Since(at) <= r.Patience()
}

// LastHeard returns the last round in which the node counted a voter's vote, or 0.
func (r Readiness) LastHeard(voter base.Address) base.Round {
	heard, _ := r.Activity.LastHeard(voter)
	return heard.Round
}

// CatchUp returns nil unless the node knows that it is behind.
func (r Readiness) CatchUp() *health.CatchUp {
	if progress, behind := r.Syncer.Progress(); behind && !r.InStep() {
		return &health.CatchUp{Target: progress.Target, SecondsLeft: int64(progress.TimeLeft.Seconds())}
	}
	if head := r.Voter.Standing().Final; head > r.Ledger.Final().Round()+maxUncommitted {
		return &health.CatchUp{Target: head}
	}
	return nil
}

// Witnessed returns a recent final round whose deciding votes this node counted as they came, and when.
// Both are zero if there is none.
func (r Readiness) Witnessed() (base.Round, time.Time) {
	final, threshold := r.Ledger.Final().Round(), r.Ledger.Genesis().Params.Threshold
	for round := final; round > final.Back(witnessRounds); round-- {
		seen, _ := r.Activity.Round(round)
		for _, step := range seen.Steps {
			if last := step.Points[len(step.Points)-1]; step.Step >= 4 && last.Weight >= threshold {
				return round, seen.Started.Time().Add(last.After)
			}
		}
	}
	return 0, time.Time{}
}
