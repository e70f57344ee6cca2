package voter

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger"
)

// maxClockLead is how far ahead of this node's clock a proposer may move the chain's time.
const maxClockLead = 10 * time.Minute

// check is the one block that the machine waits for.
type check struct {
	agreement.Check
	ctx        context.Context // Ends when the check does.
	cancel     context.CancelFunc
	prefetched bool
}

// startCheck has a block obtained and applied beside the loop, in place of any other.
func (l *loop) startCheck(c agreement.Check) {
	if l.check.ctx != nil {
		if l.check.Hash == c.Hash && l.check.ctx.Err() == nil {
			return
		}
		l.check.cancel()
	}
	ctx, cancel := context.WithCancel(l.ctx)
	l.check = check{Check: c, ctx: ctx, cancel: cancel}
	s := l.shared
	l.checking.Go(func() {
		defer cancel()
		s.obtain(ctx, c)
	})
}

// obtain tells the machine whether a block is valid, unless ctx ends first.
func (s *shared) obtain(ctx context.Context, c agreement.Check) {
	found := s.Blocks.Get(ctx, c)
	if found == nil || ctx.Err() != nil {
		return
	}
	err := s.apply(found, c.From != agreement.Anyone)
	if errors.Is(err, ledger.ErrNoParent) || errors.Is(err, ledger.ErrUnknownRules) {
		return // Its round was decided meanwhile, or the node is about to stop before it.
	}
	if errors.Is(err, ledger.ErrInvalid) && c.From == agreement.Anyone {
		s.noteRefusal(Refusal{Round: c.Round, Hash: c.Hash, Cause: err})
	} else if err != nil {
		s.Log.Warn("refusing a block", "round", c.Round, "proposer", found.Proposer, "error", err)
	}
	s.post(agreement.Checked{Header: found.Header, Valid: err == nil})
}

// apply validates a block. A proposal also goes on the disk, because a vote for it promises that it can be had.
func (s *shared) apply(b *block.Block, proposal bool) error {
	if parent := s.Ledger.State(b.Prev); proposal && parent != nil {
		if limit := base.TimestampOf(s.Skew.Now().Add(maxClockLead)); b.Time > max(limit, parent.Tip().Time) {
			return fmt.Errorf("its time is over %s ahead of this node's clock", maxClockLead)
		}
	}
	if _, err := s.Ledger.Apply(b); err != nil || !proposal {
		return err
	}
	return s.Ledger.Store().SaveBlock(b)
}

// prefetch starts on the certified blocks that follow the one being checked.
func (l *loop) prefetch() {
	c := &l.check
	if c.From != agreement.Anyone || c.prefetched || l.replica.Status().Head.Round <= c.Round {
		return
	}
	c.prefetched = true
	if chain := l.replica.Tentative(); len(chain) > 0 && c.Round >= chain[0].Round {
		l.Blocks.Prefetch(chain[c.Round-chain[0].Round+1:])
	}
}
