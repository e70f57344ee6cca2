package node

import (
	"errors"
	"fmt"
	"time"
)

// Ready returns nil if the node is caught up with a network that makes final blocks, and otherwise why not.
func (n *Node) Ready() error {
	if progress, behind := n.syncer.Progress(); behind {
		return fmt.Errorf("catching up: at round %d of %d", n.ledger.Final().Round(), progress.Target)
	}
	if err := n.syncer.Obstacle(); err != nil {
		return err
	}
	if final := n.ledger.Final().Round(); final < n.trusted.Round {
		return fmt.Errorf("catching up: at round %d, short of the trusted block %d", final, n.trusted.Round)
	}
	last := n.loop.lastCommit.Load()
	if last == nil {
		return errors.New("no block has become final since this node started")
	}
	// Time for an idle wait, and for a round that goes badly before one that goes well.
	patience := n.params.IdleInterval.Duration() + 2*n.params.BlockDelay.Duration() + 24*n.params.VoteDelay.Duration()
	if silence := time.Since(*last); silence > patience {
		return fmt.Errorf("no block has become final for %s", silence.Round(time.Second))
	}
	return nil
}
