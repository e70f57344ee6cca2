package audit

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/follow"
)

// errSameBranch is no fault of the peer's: a branch that is not final may be dropped between two requests.
var errSameBranch = errors.New("the peer has come over to this node's branch")

// rival is a peer's chain, for as long as it lacks this node's block after the fork.
type rival struct {
	follow.Source
	ours base.Digest
}

func (r rival) Next(ctx context.Context, after *block.Tip) (block.Certified, error) {
	c, err := r.Source.Next(ctx, after)
	if err == nil && c.Hash() == r.ours {
		return c, errSameBranch
	}
	return c, err
}

// judge verifies a rival branch by its own stake tables, up to its first final block.
// That conflicts with this node's chain if a block after the fork is final there too.
func (a *Auditor) judge(ctx context.Context, fork base.Round, theirs follow.Source) (*agreement.Halt, error) {
	disk, params := a.Ledger.Store(), a.Ledger.Genesis().Params
	var conflict agreement.Halt
	for r, _ := disk.Last(); !conflict.Ours.Certificate.IsFinal(params); r-- {
		var err error
		if conflict.Ours, err = disk.Certified(r); err != nil || r <= fork {
			return nil, err
		}
	}
	parting, err := disk.Header(fork + 1)
	if err != nil {
		return nil, err
	}
	branch := rival{Source: theirs, ours: parting.Hash()}
	conflict.Theirs, err = a.firstFinal(ctx, fork, branch)
	if errors.Is(err, follow.ErrNoStakes) {
		conflict.Theirs, err = a.firstFinalByReplay(ctx, fork, branch)
	}
	if err != nil {
		return nil, err
	}
	return &conflict, nil
}

// firstFinal needs only headers if the branch keeps rule 6, since the tables up to its first final block
// are then this node's own.
func (a *Auditor) firstFinal(ctx context.Context, fork base.Round, b rival) (c block.Certified, err error) {
	parent, err := a.Ledger.Store().Tip(fork)
	if err != nil {
		return c, err
	}
	past, err := a.Ledger.Past(ctx, fork)
	if err != nil {
		return c, err
	}
	for headers := follow.NewHeaders(a.Ledger, a.Engine, parent, past.Stakes); headers.Final() <= fork; {
		if c, err = b.Next(ctx, headers.Tip()); err != nil {
			return c, err
		}
		if err := headers.Add(&c); err != nil {
			return c, err
		}
	}
	return c, nil
}

// firstFinalByReplay is for a branch that has outgrown the look-back, as one of rules version 1 can. Its tables
// then come from its own blocks. The certificates seen so far are too costly to forge, so the work is warranted.
func (a *Auditor) firstFinalByReplay(ctx context.Context, fork base.Round, b rival) (block.Certified, error) {
	var none block.Certified
	if a.Ledger.Store().First() > 1 {
		return none, fmt.Errorf("a branch from round %d is deeper than the look-back, and the chain before it is %w",
			fork, store.ErrPruned)
	}
	replayed, err := newScratch(a.Ledger.Genesis(), a.Engine)
	if err != nil {
		return none, err
	}
	defer replayed.discard()
	if _, err := replayed.replay(ctx, a.Ledger.Store(), fork, func(_, _ base.Round) {}); err != nil {
		// It is not wrapped, so that the peer is not blamed for a fault in this node's own chain.
		return none, errors.New("replaying this node's chain: " + err.Error())
	}
	if replayed.Final().Round() != fork {
		return none, fmt.Errorf("the branch leaves from round %d, which is among the empty blocks of a restart", fork)
	}
	for f := follow.New(replayed.Ledger, a.Engine, b, follow.Certified); ; {
		c, err := f.Verify(ctx)
		if err != nil || f.Final() > fork {
			return c, err
		}
		if err := f.Commit(ctx); err != nil {
			return none, err
		}
	}
}
