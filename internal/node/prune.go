package node

import (
	"context"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/index"
)

// prune deletes old blocks as new ones become final.
func prune(l *ledger.Ledger, keep base.Round) task {
	return func(ctx context.Context) error {
		for ctx.Err() == nil {
			round := l.Final().Round()
			if err := l.Prune(keep); err != nil {
				return err
			}
			if err := l.Wait(ctx, round); err != nil && ctx.Err() == nil {
				return err
			}
		}
		return nil
	}
}

// pruneIndex has the index follow, each time that it has half as many rounds again as the store.
func pruneIndex(l *ledger.Ledger, x *index.Index) task {
	return func(ctx context.Context) error {
		for l.Wait(ctx, l.Final().Round()) == nil {
			// Until the index has passed them, it would only add the rounds again.
			indexed, last := x.Rounds()
			if first := l.Store().First(); first <= last && first.Back(indexed) > (last-first)/2 {
				if err := x.Prune(ctx, first); err != nil && ctx.Err() == nil {
					return err
				}
			}
		}
		return nil
	}
}
