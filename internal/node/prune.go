package node

import (
	"context"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// prune deletes old blocks as new ones become final. It keeps up to twice as many for the readers of an index's stream.
func prune(l *ledger.Ledger, x *index.Index, keep base.Round) task {
	keep = max(keep, ledger.ConfirmedRounds)
	return func(ctx context.Context) error {
		for ctx.Err() == nil {
			round := l.Final().Round()
			var held base.Round
			if x != nil {
				held = min(keep, round.Back(keep).Back(x.Wanted()))
			}
			if err := l.Prune(keep + held); err != nil {
				return err
			}
			if err := l.Wait(ctx, round); err != nil && ctx.Err() == nil {
				return err
			}
		}
		return nil
	}
}
