package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const (
	// witnessRounds is how many of the last final rounds are searched for one that this node saw being decided.
	witnessRounds = 8
	// maxUncommitted is how far certified rounds may run ahead of the disk, which a queue of commits allows.
	maxUncommitted = 2 * queuedCommits
)

// Ready returns nil if the node is caught up with a network that makes final blocks, and otherwise why not.
//
// Commits alone show nothing, since old blocks commit too, and a block's time is its proposer's
// word. But a replay brings only certificates: to count a quorum vote by vote, a node must be
// in the round while it runs.
func (n *Node) Ready() error {
	if err := n.checkUndisputed(); err != nil {
		return err
	}
	if behind := n.catchUp(); behind != nil {
		return fmt.Errorf("catching up: at round %d of %d", n.ledger.Final().Round(), behind.Target)
	}
	if n.resting.Load() {
		return errors.New("this lazy node is disconnected until its next duty")
	}
	if err := n.syncer.Obstacle(); err != nil && !n.inStep() {
		return err
	}
	if final := n.ledger.Final().Round(); final < n.trusted.Round {
		return fmt.Errorf("catching up: at round %d, short of the trusted block %d", final, n.trusted.Round)
	}
	last := n.loop.lastCommit.Load()
	if last == nil {
		return errors.New("no block has become final since this node started")
	}
	if silence := time.Since(*last); silence > n.patience() {
		return fmt.Errorf("no block has become final for %s", silence.Round(time.Second))
	}
	if !n.inStep() {
		return errors.New("the latest final blocks came from peers' records, so the network may be further on")
	}
	return nil
}

// patience is time for an idle wait, and for a round that goes badly before one that goes well.
func (n *Node) patience() time.Duration {
	p := n.ledger.Params()
	return p.IdleInterval.Duration() + 2*p.BlockDelay.Duration() + 24*p.VoteDelay.Duration()
}

// inStep reports whether the node has lately seen a round being decided. That outweighs a peer's
// word that it is behind, which any stranger can give.
func (n *Node) inStep() bool {
	_, at := n.witnessed()
	return time.Since(at) <= n.patience()
}

// catchUp returns nil unless the node knows that it is behind.
func (n *Node) catchUp() *health.CatchUp {
	if progress, behind := n.syncer.Progress(); behind && !n.inStep() {
		return &health.CatchUp{Target: progress.Target, SecondsLeft: int64(progress.TimeLeft.Seconds())}
	}
	if head := n.loop.standing.Load().Final; head > n.ledger.Final().Round()+maxUncommitted {
		return &health.CatchUp{Target: head}
	}
	return nil
}

// witnessed returns a recent final round whose deciding votes this node counted as they came, and when. Both are zero if there is none.
func (n *Node) witnessed() (base.Round, time.Time) {
	final := n.ledger.Final().Round()
	for r := final; r > final.Back(witnessRounds); r-- {
		seen, _ := n.activity.Round(r)
		for _, step := range seen.Steps {
			if last := step.Points[len(step.Points)-1]; step.Step >= 4 && last.Weight >= n.params.Threshold {
				return r, seen.Started.Time().Add(last.After)
			}
		}
	}
	return 0, time.Time{}
}
