package devnet

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// moveOn restarts a devnet whose rules have no gates, as its operators would, since no node votes on those.
func (n *Network) moveOn(ctx context.Context) error {
	for n.needsRestart() {
		plan, err := n.commonPlan(ctx)
		if ctx.Err() != nil {
			//nolint:errorlint // It may be nil.
			return fmt.Errorf("%s cannot move on from rules version 1 (%v): %w", n.Dir, err, ctx.Err())
		}
		if err != nil { // The nodes have yet to hear of each other's last blocks.
			if err := n.pause(); err != nil {
				return err
			}
			continue
		}
		for _, m := range n.members {
			// Every node is here and has the same blocks, so there is nothing to give up, whatever their keys can tell.
			if err := m.running.Restarts().Consent(plan, true); err != nil {
				return fmt.Errorf("%s cannot move on from rules version 1: %w", m.dir, err)
			}
		}
		return nil
	}
	return nil
}

// needsRestart is false if some node has restarted: the others have consented then, and follow by themselves.
func (n *Network) needsRestart() bool {
	for _, m := range n.members {
		if m.running.Status().Version.HasGates() {
			return false
		}
	}
	return len(n.members) > 0
}

func (n *Network) commonPlan(ctx context.Context) (plan *block.Restart, err error) {
	for _, m := range n.members {
		if status := m.running.Status(); status.Condition != health.Stalled {
			return nil, fmt.Errorf("%s: %s", m.dir, status.Summary)
		}
		own, err := m.running.Restarts().Plan(ctx, nil)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.dir, err)
		}
		if plan != nil && own.Hash() != plan.Hash() {
			return nil, fmt.Errorf("%s has other blocks than the first node", m.dir)
		}
		plan = own
	}
	return plan, nil
}
